"""Features, callouts and joints, compiled into dimensions, gaps and formulas. Start at `compiling.py`.

Everything is linear in small rigid motions. `tolerancing/` says how each feature moves within its part,
`joints/` and `placement.py` how each part moves in the assembly, and `measures.py` turns both into formulas.
"""
