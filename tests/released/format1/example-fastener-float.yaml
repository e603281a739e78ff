# Fastener float: a cover held by two screws in clearance holes.
#
# The cover can slide, so its position is a gap and not a random variable. It fits if some position
# clears both screws. The sizes are synthetic.
#   tol analyze fastener-float.yaml

name: Cover on two screws
max_ppm: 100

dimensions:
  base_pitch: {size: 80 ±0.25, description: between the tapped holes}
  cover_pitch: {size: 80 ±0.25, description: between the clearance holes}
  hole1: 6.4 H12
  hole2: 6.4 H12
  screw1: 6 h11
  screw2: 6 h11

derived:
  float1: (hole1 - screw1) / 2
  float2: (hole2 - screw2) / 2
  second_offset: slide + cover_pitch - base_pitch

gaps:
  slide: {min: -float1, max: float1}   # of the cover, as far as the first screw lets it go

requirements:
  clears_left: {expr: float2 + second_offset, min: 0}
  clears_right: {expr: float2 - second_offset, min: 0}
