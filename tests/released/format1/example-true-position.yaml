# True position of a hole, with the bonus that a maximum material condition allows.
#
# The callout is position 0.2 at MMC. A hole larger than its smallest size earns that much more.
# The sizes are synthetic.
#   tol analyze true-position.yaml

name: Hole position at MMC
max_ppm: 500

parameters:
  zone: 0.2       # the diameter of the tolerance zone
  smallest: 8     # the hole at maximum material

dimensions:
  hole: 8 +0.15/-0
  dx: {mean: 0, sigma: 0.03, description: where the drill lands}
  dy: {mean: 0, sigma: 0.03}

derived:
  position: 2*hypot(dx, dy)
  bonus: hole - smallest

requirements:
  in_zone: {expr: position - bonus, max: zone}
