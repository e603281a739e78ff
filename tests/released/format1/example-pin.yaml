# The contact length of a connector pin: 17 drifting parts.
#
# Gayton et al. 2011, "APTA: advanced probability-based tolerance analysis of products", table 3.
# X4, X5, X12 and X13 are hard to make and are sorted, so each is uniform over its limits.
#   tol apta pin.yaml --sweep S=1.6:1.9:13

name: Connector pin contact length
max_ppm: 10
parameters: {S: 1.75}   # the shortest contact that conducts well
defaults: {batches: uniform}

dimensions:
  X1: {nominal: 0.75, width: 0.2, cp: 1.8, cp_max: 2.6}
  X2: {nominal: 10.71, width: 0.16, cp: 1.8, cp_max: 2.6}
  X3: {nominal: 3.75, width: 0.1, cp: 1.8, cp_max: 2.6}
  X4: {nominal: 5.125, width: 0.05, batches: {kind: uniform, sigma: 0}}
  X5: {nominal: 3.125, width: 0.05, batches: {kind: uniform, sigma: 0}}
  X6: {nominal: 4.505, width: 0.03, cp: 1.7, cp_max: 1.94}
  X7: {nominal: 5.985, width: 0.09, cp: 1.8, cp_max: 2.8}
  X8: {nominal: 21.535, width: 0.11, cp: 0.38, cp_max: 1.32}
  X9: {nominal: 8.195, width: 0.11, cp: 0.38, cp_max: 1.32}
  X10: {nominal: 5.985, width: 0.09, cp: 1.8, cp_max: 2.8}
  X11: {nominal: 12.305, width: 0.03, cp: 1.7, cp_max: 1.94}
  X12: {nominal: 10.325, width: 0.05, batches: {kind: uniform, sigma: 0}}
  X13: {nominal: 5.125, width: 0.05, batches: {kind: uniform, sigma: 0}}
  X14: {nominal: 3.75, width: 0.1, cp: 1.8, cp_max: 2.6}
  X15: {nominal: 0.825, width: 0.05, cp: 1.05, cp_max: 1.85}
  X16: {nominal: 8.8, width: 0.1, cp: 1.8, cp_max: 2.6}
  X17: {nominal: 0.4, width: 0.2, cp: 1.8, cp_max: 2.6}

requirements:
  contact:
    expr: -X1 + X2 + X3 - X4 - X5 + X6 + X7 - X8 - X9 + X10 + X11 - X12 - X13 + X14 + X15 + X16 - X17
    min: S
