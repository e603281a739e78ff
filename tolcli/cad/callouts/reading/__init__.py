"""What the entities of AP242 say, before any face is known. Start at `annotations.py`."""
