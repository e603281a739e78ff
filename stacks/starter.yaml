# A shaft in its housing: a commented file to start from.
#
# Put in your own sizes and formula, then try:
#   tol analyze FILE        how many assemblies per million fail
#   tol sensitivity FILE    which tolerance is to blame
#   tol allocate FILE       what to put on the drawing
#   tol apta FILE           whether it is safe when batches drift

name: Shaft in its housing
units: mm                  # mm, um, m or in
max_ppm: 50                # how many assemblies per million may fail

parameters:                # constants; --set play=0.2 overrides one
  play: 0.17

defaults:                  # for each dimension that does not say otherwise
  cp: 1.33                 # required of every batch; cpk is the same unless you give it
  cp_max: 2                # the best Cp that the process ever reaches
  batches: uniform         # batch means and sigmas drift anywhere that cp and cpk allow

dimensions:                # sizes as on the drawing
  housing: 50 +0.2/-0
  shaft: {size: 47.8 ±0.05, cp: 1.67, cpk: 1.33}
  shim: {size: 1 ±0.02, distribution: uniform, fixed: true}   # bought in, so allocate leaves it

derived:                   # named formulas
  packed: shaft + 2*shim   # both shims have the same size; shims that differ need a name each

requirements:              # what must hold; an assembly that misses any has failed
  end_play: {expr: housing - packed, min: play, max: 0.45}
