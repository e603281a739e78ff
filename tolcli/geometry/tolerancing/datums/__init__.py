"""How datums set up a frame, and float in its gauge. Start at `gauges.py`."""
