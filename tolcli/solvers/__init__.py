"""Solvers on plain arrays. They know nothing of parts, formulas or probabilities."""
