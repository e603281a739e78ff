# The sway of a connector contact: a non-linear formula of 14 drifting parts.
#
# Gayton et al. 2011, "APTA: advanced probability-based tolerance analysis of products", equation 27
# and table 5. These inputs give 0.345 ppm, where the paper prints 26: one of them must be misprinted.
#   tol analyze clearance.yaml --details

name: Connector contact clearance
parameters: {S: 0.52}
defaults: {batches: uniform}

dimensions:
  cm1: {nominal: 10.53, width: 0.2, cp: 1.1, cp_max: 1.6}
  cm3: {nominal: 0.75, width: 0.04, cp: 1.1, cp_max: 1.6}
  cm4: {nominal: 0.643, width: 0.015, cp: 1.1, cp_max: 1.6}
  cm5: {nominal: 0.1, width: 0.2, cp: 1.1, cp_max: 1.6}
  cm6: {nominal: 0, width: 0.06, cp: 1.1, cp_max: 1.6}
  cm7: {nominal: 0, width: 0.2, cp: 1.1, cp_max: 1.6}
  cm8: {nominal: 0.72, width: 0.04, cp: 1.1, cp_max: 1.6}
  cm9: {nominal: 1.325, width: 0.05, cp: 1.1, cp_max: 1.6}
  cm10: {nominal: 0, width: 0.04, cp: 1.1, cp_max: 1.6}
  ima2: {nominal: 3.02, width: 0.06, cp: 0.86, cp_max: 1.36}
  ima3: {nominal: 0.4, width: 0.06, cp: 0.86, cp_max: 1.36}
  ima17: {nominal: 0.72, width: 0.04, cp: 0.86, cp_max: 1.36}
  ima19: {nominal: 0.97, width: 0.04, cp: 0.86, cp_max: 1.36}
  ima20: {nominal: 0, width: 0.04, cp: 0.86, cp_max: 1.36}

derived:
  c: (cm4 + cm8 + cm7) / 2
  i: (ima17 + ima19 + ima20) / 2
  h: ima2 + ima3
  alpha: acos(c / hypot(i, h)) - acos(i / hypot(i, h))
  r2: ((ima19 + ima20) / 2 - (cm8 + cm7) / (2 * cos(alpha))) / tan(alpha)
  z: r2 / cos(alpha) + ((cm9 + cm10) / 2 + cm7 / 4) * tan(alpha)

requirements:
  amplitude:
    expr: (cm1 - cm3 - z) * sin(alpha) + cm7 / 4 * cos(alpha) + (cm5 + cm6) / 2 * cos(alpha)
    max: S
