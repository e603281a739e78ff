# Two parts, fitted to synthetic measurements.
max_ppm: 100
dimensions:
  A: {size: 10 ±0.1, batches: {kind: mixture, of: [{weight: 8.5896e-10, kind: fixed, shift: -0.2631, sigma: 0.01965}, {weight: 5.9754e-07, kind: fixed, shift: -0.21539, sigma: 0.01965}, {weight: 5.6421e-05, kind: fixed, shift: -0.175, sigma: 0.01965}, {weight: 0.0015674, kind: fixed, shift: -0.13813, sigma: 0.01965}, {weight: 0.017366, kind: fixed, shift: -0.10332, sigma: 0.01965}, {weight: 0.089418, kind: fixed, shift: -0.06976, sigma: 0.01965}, {weight: 0.23246, kind: fixed, shift: -0.03694, sigma: 0.01965}, {weight: 0.31826, kind: fixed, shift: -0.00446, sigma: 0.01965}, {weight: 0.23246, kind: fixed, shift: 0.02802, sigma: 0.01965}, {weight: 0.089418, kind: fixed, shift: 0.06084, sigma: 0.01965}, {weight: 0.017366, kind: fixed, shift: 0.0944, sigma: 0.01965}, {weight: 0.0015674, kind: fixed, shift: 0.12921, sigma: 0.01965}, {weight: 5.6421e-05, kind: fixed, shift: 0.16608, sigma: 0.01965}, {weight: 5.9754e-07, kind: fixed, shift: 0.20647, sigma: 0.01965}, {weight: 8.5896e-10, kind: fixed, shift: 0.25418, sigma: 0.01965}]}, cp_max: 1.696}
  B: {size: 5 ±0.1, batches: uniform, cp_max: 2.902}
requirements:
  length: {expr: A + B, min: 14.82, max: 15.18}
