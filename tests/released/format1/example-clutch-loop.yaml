# The one-way clutch of clutch.yaml, as the loop that its parts close. Nothing is solved by hand.
#
# From the axis, go up to the flat and on to the roller's centre, and back along the line to the ring.
# The sizes and limits are synthetic.
#   tol analyze clutch-loop.yaml

name: One-way clutch, as a loop
max_ppm: 100

dimensions:
  hub: {size: 27.645 ±0.03, description: from the axis to the flat}
  roller: {size: 11.43 ±0.01, description: radius}
  ring: {size: 50.8 ±0.0125, description: inner radius}

unknowns:           # starting values, near the assembled position
  contact: 5        # how far along the flat the roller sits
  phi: 7 deg

equations:
  - contact = (ring - roller)*sin(phi)
  - hub + roller = (ring - roller)*cos(phi)

requirements:
  pressure_angle: {expr: phi, min: 6.3 deg, max: 7.7 deg}
