"""Probabilities of linear margins, computed without sampling the parts."""
