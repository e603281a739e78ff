"""Probabilities of linear margins and of circles, computed without sampling the parts.

Start with `linear`, for one margin: it has a closed form, or else `inversion` takes its `terms`.
`gaussian_system` joins several margins of normal parts, and `circle` serves a true position. `concentration`
and `system_bounds` hold published bounds.
"""
