"""What must hold for all values of the operating names.

A margin is replaced by its least over their ranges, which holds the dimensions alone, so no method needs to
know of them. Start at `worst_points.py`.
"""
