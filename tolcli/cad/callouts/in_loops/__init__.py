"""A model's callouts in the stack of a gap. Start at `giving.py`."""
