"""Probabilities by sampling, for any margins."""
