# A sensor on a mast: a small tilt of the seat, magnified by the height. The sizes are synthetic.
#   tol explain sensor-mast.yaml -o mast.svg
#   tol sensitivity sensor-mast.yaml

name: Sensor on a mast
max_ppm: 100

parts:
  base:             # the first part stands still; all coordinates are as assembled
    features:
      A: {kind: plane, at: [0, 0, 0], normal: -z, extent: [80, 80]}
      B: {kind: plane, at: [0, -40, 10], normal: -y, extent: [80, 20]}
      C: {kind: plane, at: [-40, 0, 10], normal: -x, extent: [80, 20]}
      seat: {kind: plane, at: [0, 0, 20], normal: z, diameter: 40, profile: 0.2 | A, parallelism: 0.02 | A}
      bore: {kind: hole, at: [0, 0, 15], axis: z, length: 10, size: 20 H7, position: Ø0.1 | A | B | C}
  mast:
    features:
      foot: {kind: plane, at: [0, 0, 20], normal: -z, diameter: 40}
      spigot: {kind: pin, at: [0, 0, 15], axis: z, length: 10, size: 20 p6}
      sensor: {kind: point, at: [0, 0, 215]}

joints:             # each takes degrees of freedom that the ones before it left
  - flush: [base.seat, mast.foot]
  - coaxial: [base.bore, mast.spigot]

requirements:
  lean: {expr: x(mast.sensor), min: -0.14, max: 0.14}
