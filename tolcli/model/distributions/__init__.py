"""Distributions of a part's deviation from its target.

Start with `Distribution` in `base`: a new one needs only its moments, its density and its two tails. Working
in deviations keeps a tolerance of 0.001 on a size of 10000 at full precision.
"""
