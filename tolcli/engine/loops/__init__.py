"""Unknowns that equations fix, as formulas of the sizes."""
