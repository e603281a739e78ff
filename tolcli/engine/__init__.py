"""Probabilities and extremes of a model. It knows nothing of files, commands or printing.

Start with `evaluation`, which asks `events` for the probability of the assembly and of each requirement. An
event takes the gaps out of its margins (`play/`), finds the worst batches if some are free
(`worst_batches/`), and has `choice` pick a method. What comes back is in `probability`. Every worst case
starts at `lowest`.
"""
