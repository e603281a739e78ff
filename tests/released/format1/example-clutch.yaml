# A one-way roller clutch: a non-linear requirement on an angle.
#
# A roller wedges between a flat on the hub and the ring. Too small a pressure angle jams it, and too
# large a one slips. The mechanism is a textbook case; the sizes and limits here are synthetic.
#   tol analyze clutch.yaml --details

name: One-way clutch
max_ppm: 100

dimensions:
  hub: {size: 27.645 ±0.03, description: from the axis to the flat}
  roller: {size: 11.43 ±0.01, description: radius}
  ring: {size: 50.8 ±0.0125, description: inner radius}

requirements:
  pressure_angle:
    expr: acos((hub + roller) / (ring - roller))
    unit: deg
    min: 6.3
    max: 7.7
