"""Mechanisms with play, as conditions on the dimensions alone."""
