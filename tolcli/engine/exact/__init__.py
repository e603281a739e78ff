"""Probabilities of linear margins and of circles, computed without sampling the parts."""
