"""A stack, brought up to date with its model. Start at `updating.py`."""
