# Thermal expansion: a steel shaft in an aluminium housing, from cold to hot.
#
# Every assembly goes through all these temperatures, so T is an operating name and not a random
# variable. The sizes are synthetic, and hold at 20 degrees Celsius.
#   tol analyze thermal.yaml --set cold=-55

name: End play from cold to hot
max_ppm: 100

parameters:
  aluminium: 23e-6   # per kelvin
  steel: 12e-6
  cold: -40
  hot: 120

operating:
  T: {min: cold, max: hot}

defaults: {cp: 1.33}

dimensions:
  housing: 200.25 ±0.1
  shaft: 200 ±0.05

requirements:
  end_play:
    expr: housing*(1 + aluminium*(T - 20)) - shaft*(1 + steel*(T - 20))
    min: 0
    max: 0.6
