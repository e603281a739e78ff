"""Unknowns that equations fix, as formulas of the sizes.

Start with `solving`, which splits the equations into loops. `nominal` closes each at the nominal sizes, and
`branch` solves it for any others. A toggle is a position where the Jacobian is singular, as at a dead centre.
"""
