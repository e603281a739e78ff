# A four-bar linkage that opens a flap. The sizes and limits are synthetic.
#
# The crank turns about the origin, and the rocker about a pivot at (ground, 0). The starting values pick the
# open way to assemble it; with both angles near -70 and -120 deg it would be the crossed one.
#   tol analyze four-bar.yaml

name: Flap linkage
max_ppm: 100
defaults: {cp: 1.33, cp_max: 2, batches: uniform}

parameters:
  stop: 60 deg      # where the crank is driven to

dimensions:
  ground: 100 ±0.2
  crank: 40 ±0.1
  coupler: 110 ±0.15
  rocker: 70 ±0.1
  overrun: {size: 0 ±0.2 deg, description: of the crank at its stop}

unknowns:
  coupler_angle: 20 deg
  rocker_angle: 70 deg

equations:
  - crank*cos(stop + overrun) + coupler*cos(coupler_angle) = ground + rocker*cos(rocker_angle)
  - crank*sin(stop + overrun) + coupler*sin(coupler_angle) = rocker*sin(rocker_angle)

requirements:
  flap: {expr: rocker_angle, min: 68.18 deg, max: 68.75 deg}
