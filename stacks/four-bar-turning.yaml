# A four-bar linkage whose crank turns all the way round. The sizes and limits are synthetic.
#
# Each linkage is closed with its crank at 60 deg, and followed from there. It fails if, anywhere in the turn,
# it jams, or the angle between coupler and rocker gets too flat to drive the rocker.
#   tol report four-bar-turning.yaml

name: Crank and rocker
max_ppm: 100
defaults: {cp: 1.33}

operating:
  turn: {min: 0 deg, max: 360 deg, start: 60 deg}

dimensions:
  ground: 100 ±0.2
  crank: 40 ±0.1
  coupler: 110 ±0.15
  rocker: 70 ±0.1

unknowns:
  coupler_angle: 20 deg
  rocker_angle: 70 deg

equations:
  - crank*cos(turn) + coupler*cos(coupler_angle) = ground + rocker*cos(rocker_angle)
  - crank*sin(turn) + coupler*sin(coupler_angle) = rocker*sin(rocker_angle)

requirements:
  transmission: {expr: rocker_angle - coupler_angle, min: 29.28 deg}
