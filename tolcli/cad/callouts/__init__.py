"""The frames, datums and dimensions of AP242, as the callouts of a stack. Start at `drawing.py`."""
