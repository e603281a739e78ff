"""Margins that are concave in the gaps, and the best that any position makes of them."""
