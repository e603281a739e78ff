# The misalignment of an aircraft frame: ten parts known only by their limits.
#
# Diet et al., "A Chernov bound for robust tolerance design and application", table 2. The limits are ours.
#   tol bound frame.yaml

name: Aircraft frame misalignment
parameters: {limit: 2.0}
defaults: {distribution: uniform}

dimensions:
  frame1: 0 ±1
  frame2: 0 ±0.5
  p1: 0 ±0.25
  p2: 0 ±0.23
  p3: 0 ±0.2
  p4: 0 ±0.2
  p5: 0 ±0.15
  p6: 0 ±0.13
  p7: 0 ±0.1
  p8: 0 ±0.09

requirements:
  misalignment: {expr: frame1 + frame2 + p1 + p2 + p3 + p4 + p5 + p6 + p7 + p8, min: -limit, max: limit}
