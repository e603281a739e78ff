# Thermal expansion: a steel shaft in an aluminium housing, from cold to hot.
#
# Every assembly meets both temperatures, so each is a requirement of its own and not a random
# variable. The sizes are synthetic, and hold at 20 degrees Celsius.
#   tol analyze thermal.yaml --set cold=-55

name: End play from cold to hot
max_ppm: 100

parameters:
  aluminium: 23e-6   # per kelvin
  steel: 12e-6
  cold: -40
  hot: 120

defaults: {cp: 1.33}

dimensions:
  housing: 200.25 ±0.1
  shaft: 200 ±0.05

requirements:
  cold_play:
    expr: housing*(1 + aluminium*(cold - 20)) - shaft*(1 + steel*(cold - 20))
    min: 0
  hot_play:
    expr: housing*(1 + aluminium*(hot - 20)) - shaft*(1 + steel*(hot - 20))
    max: 0.6
