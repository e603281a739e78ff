# Two parts end to end: the reference example of the APTA paper.
#
# Gayton et al. 2011, "APTA: advanced probability-based tolerance analysis of products", sections 2 and 5.
# The textbook models all reject this design; with drift modelled it passes at 23.7 ppm.
#   tol analyze two-part.yaml --compare

name: Two-part stack
max_ppm: 50

defaults:
  cp: 1
  cp_max: 2          # not printed in the paper; it is what gives its upper bound of 1551 ppm
  batches: uniform

dimensions:          # the width is 1 / (1.2 sqrt 2)
  X1: {nominal: 6, width: 0.589255651}
  X2: {nominal: 4, width: 0.589255651}

requirements:
  length: {expr: X1 + X2, min: 9.5, max: 10.5}
