"""Mechanisms with play, as conditions on the dimensions alone.

Start with `interface`, which states the contract. `without_gaps` fulfils it: by `elimination` or `discs`
where a formula exists, and otherwise with the solvers `best_position` and `farthest_position`.
"""
