"""Design points, the likeliest sizes at which a margin fails, and the approximations that rest on them.

Start with `survey`, which finds them by the search in `hlrf`. `form` has FORM and SORM.
"""
