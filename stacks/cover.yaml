# A cover on two pins, with round clearance at both ends of both holes.
#
# The mechanism and its scatter are those of Dumas 2014, "Développement de méthodes probabilistes pour
# l'analyse des tolérances des systèmes mécaniques sur-contraints". The limit is ours.
#   tol analyze cover.yaml

name: Cover on two pins
max_ppm: 1000

dimensions:
  # The height of three corners of each face.
  cover0: 0 ±0.03
  cover1: 0 ±0.03
  cover2: 0 ±0.03
  base0: 0 ±0.03
  base1: 0 ±0.03
  base2: 0 ±0.03
  # Where each end of each hole, and of each pin, lies.
  holeA0x: 0 ±0.03
  holeA0y: 0 ±0.03
  holeA1x: 0 ±0.03
  holeA1y: 0 ±0.03
  holeB0x: 0 ±0.03
  holeB0y: 0 ±0.03
  holeB1x: 0 ±0.03
  holeB1y: 0 ±0.03
  pinA0x: 0 ±0.03
  pinA0y: 0 ±0.03
  pinA1x: 0 ±0.03
  pinA1y: 0 ±0.03
  pinB0x: 0 ±0.03
  pinB0y: 0 ±0.03
  pinB1x: 0 ±0.03
  pinB1y: 0 ±0.03
  holeA: 20 ±0.09
  holeB: 20 ±0.09
  pinA: 19.8 ±0.09
  pinB: 19.8 ±0.09

derived:            # the tilt of the cover on its seat
  slope_x: -0.014*(cover0 - base0) + 0.006*(cover1 - base1) + 0.008*(cover2 - base2)
  slope_y: 0.01*(cover0 - base0) + 0.01*(cover1 - base1) - 0.02*(cover2 - base2)

gaps:               # the cover slides and turns about pin A; pin B is at (100, 40)
  u: {}
  v: {}
  turn: {}

requirements:
  A_foot:
    expr: (holeA - pinA)/2 - hypot(u + pinA0x - holeA0x, v + pinA0y - holeA0y)
    min: 0
  A_top:
    expr: >
      (holeA - pinA)/2 - hypot(u + pinA0x - holeA1x + 1.5*(pinA0x - pinA1x) - 30*slope_x,
                               v + pinA0y - holeA1y + 1.5*(pinA0y - pinA1y) - 30*slope_y)
    min: 0
  B_foot:
    expr: (holeB - pinB)/2 - hypot(u - 40*turn + pinB0x - holeB0x, v + 100*turn + pinB0y - holeB0y)
    min: 0
  B_top:
    expr: >
      (holeB - pinB)/2 - hypot(u - 40*turn + pinB0x - holeB1x + 1.5*(pinB0x - pinB1x) - 30*slope_x,
                               v + 100*turn + pinB0y - holeB1y + 1.5*(pinB0y - pinB1y) - 30*slope_y)
    min: 0
