# End play of a bearing pair, set with a shim that is picked to suit. The sizes and limits are synthetic.
#
# The fitter measures the space, with a small error, and takes the nearest of five shims.
#   tol analyze shimmed-bearing.yaml

name: Shimmed bearing
max_ppm: 200

parameters:
  aim: 0.1          # the end play that the fitter goes for

dimensions:
  bore: {size: 51.1 ±0.15, description: depth of the housing}
  pack: {size: 50 ±0.15, description: both bearings and their spacer}
  gauge: {size: 0 ±0.005, description: error of the reading}
  shim_error: 0 ±0.01

derived:
  shim: nearest(bore - pack + gauge - aim, 0.8, 0.9, 1.0, 1.1, 1.2)

requirements:
  end_play: {expr: bore - pack - shim - shim_error, min: 0.035, max: 0.165}
