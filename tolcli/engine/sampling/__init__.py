"""Probabilities by sampling, for any margins.

Start with `importance`, the default, which draws from a density that `shaping` fits to the failures.
`monte_carlo`, `subset` and `nested` are the cross-checks. Each method has an `estimate(state, settings,
limits)`.
"""
