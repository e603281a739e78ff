"""A simulator of steel parts, which judges what `tol` says of a drawing and shares no code with it.

    drawing, callouts, outlines
                          the features of a stack, as points
    motions, contact      finite motions, and where a body comes to rest
    zones, gauge, parts   whether a part conforms, and how one is made
    assembly, measures, fits
                          parts put together, measured, and tried for clearance
    reading               parts drawn by the statistical reading
    extremes, cones       the search for the worst accepted parts
    sketch, datums, mates, random_drawings, notation
                          synthetic drawings
    judge                 the comparison, and the only module that calls `tol`

Everything works on many assemblies at once, along the first axis of each array.
"""
