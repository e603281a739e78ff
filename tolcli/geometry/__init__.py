"""Features, callouts and joints, compiled into dimensions, gaps and formulas. Start at `compiling.py`."""
