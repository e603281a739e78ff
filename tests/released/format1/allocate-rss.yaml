# The clearance under a motor's screw: tolerances allocated from process sigmas.
#
# Van Wyk, "Predicting Assembly Quality (Six Sigma Methodologies to Optimize Tolerances)", table 11-2.
# The inflations of I and J are inferred from table 11-7.
#   tol allocate motor.yaml --method rss

name: Motor screw clearance
units: in

dimensions:
  A: {nominal: 0.3595, tol: 0.0155, fixed: true}
  B: {nominal: 0.0320, tol: 0.0020, fixed: true}
  C: {nominal: 0.0600, process: turning-length, inflation: 1.05, tol: 0.00279726}
  D: {nominal: 0.4305, tol: 0.0075, fixed: true}
  E: {nominal: 0.1200, process: turning-length, inflation: 1.22, tol: 0.00279726}
  F: {nominal: 1.5030, tol: 0.0070, fixed: true}
  G: {nominal: 0.1200, process: turning-length, inflation: 1.13, tol: 0.00279726}
  H: {nominal: 0.4305, tol: 0.0075, fixed: true}
  I: {nominal: 0.4500, process: steel-casting-small, inflation: 1.27, tol: 0.00830561}
  J: {nominal: 3.0250, process: turning-length, inflation: 1.33, tol: 0.00279726}
  K: {nominal: 0.3000, process: nc-tapped-depth, inflation: 1.18, tol: 0.0195887}

requirements:
  gap: {expr: -A + B + C + D + E + F + G + H + I - J + K, min: 0}
