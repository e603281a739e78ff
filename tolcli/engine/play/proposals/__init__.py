"""Densities to sample from, for margins that are solved for their play.

Start with `combined`. It leaves parts that do not go together to `some_position`, and requirements that must
hold in every position to `every_position`, or if they are round to `every_direction`. All of them build on
the planes that `tangents` finds.
"""
