"""Densities to sample from, for margins that are solved for their play.

Start with `combined`. It lays normals on the planes that `tangents` finds, and leaves requirements that must
hold in every position to `every_position`, or if they are round
to `every_direction`.
"""
