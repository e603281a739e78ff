name: limits
units: mm
# max_ppm: 100  # how many assemblies per million may fail
dimensions:
  Bore_depth: {size: 20..20.2, cpk: 1.33}
  Shim_2: {size: 0.03..0.032 in, distribution: uniform, description: "Shim #2"}
  Ring: 18.9..19.1
requirements:
  gap:
    expr: Bore_depth - Shim_2 - Ring
    min: 0  # assumed: the parts must fit
