"""Which faces of two parts touch, or nearly do. Start at `graph.py`."""
