# Three parts as production makes them: for re-sharing tolerances, and for judging one part.
#
# Diet et al. 2020, "A statistical approach for tolerancing from design stage to measurements analysis",
# table 1, with the sign of X3 as table 2 corrects it. Each sigma is a sixth of the observed interval.
#   tol allocate three-part.yaml --method reshare --weights 1,10,0.002
#   tol risk three-part.yaml --part X2=2.6 --max-ppm 100

name: Three-part assembly

dimensions:
  X1: {size: 0 ±1, mean: 0.1, sigma: 0.3}
  X2: {size: 0 ±2, mean: 0, sigma: 1}
  X3: {size: 0 ±3, mean: -0.5, sigma: 0.533333333}

requirements:
  top: {expr: X1 + X2 - X3, min: -5.6, max: 5.6}
