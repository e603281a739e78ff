"""How one part is made, as the file declares it.

`shapes` and `batches` each turn a declaration into a distribution. `sourcing` says what a tolerance costs.
"""
