"""Densities to sample from, for margins that are solved for their play."""
