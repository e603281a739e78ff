"""Solvers on plain arrays. They know nothing of parts, formulas or probabilities.

Start with `optimisers`, the only module that calls SciPy's optimisers. `interior_point` (for play) and
`newton` (for loops) are our own, because they solve thousands of assemblies at once; the other modules serve
those two.
"""
