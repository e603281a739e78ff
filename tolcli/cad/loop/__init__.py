"""The loop of contacts that leads from one face of a gap to the other. Start at `loop.py`."""
