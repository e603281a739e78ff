"""The densities that importance sampling draws from, in standard normal space.

Start with `proposal`: what a density must do, and a mixture of a few shaped normals. `blend` joins several.
The rest are for play; `components` places their normals.
"""
