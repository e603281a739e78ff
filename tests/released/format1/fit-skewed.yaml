# Two parts, fitted to synthetic measurements.
max_ppm: 100
dimensions:
  A: {size: 10 ±0.1, mean: 9.987061, sigma: 0.017654, distribution: gumbel}
  B: {size: 5 ±0.1, mean: 4.997172, sigma: 0.020036}
requirements:
  length: {expr: A + B, min: 14.82, max: 15.18}
