"""Formulas as a graph of our own: parsed, never executed.

Start with `nodes`, the graph, and `operations`, which says all that is known of each function. `parser` makes
a graph from text, and `tape` evaluates it on arrays or on `intervals`. `modes` opens a margin into its
failure modes.
"""
