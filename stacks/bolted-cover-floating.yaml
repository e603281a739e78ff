# A cover on four screws, tightened wherever it happens to lie. The sizes are synthetic.
#
# It is the drawing of bolted-cover, which must hold wherever the cover could lie. Few covers come to rest hard
# against their screws, so with 'holds: random' the window can be held closer.
#   tol analyze bolted-cover-floating.yaml

name: Bolted cover, as it happens to sit
max_ppm: 200

parts:
  housing:
    features:
      A: {kind: plane, at: [0, 0, 0], normal: z, extent: [120, 80]}
      B: {kind: plane, at: [0, -40, -15], normal: -y, extent: [120, 30]}
      C: {kind: plane, at: [-60, 0, -15], normal: -x, extent: [80, 30]}
      screws:       # the threads, with the size of the screw
        kind: pin
        at: [[-50, -30, -6], [50, -30, -6], [50, 30, -6], [-50, 30, -6]]
        axis: z
        length: 12
        size: {size: 6 +0/-0.15, fixed: true}
        position: Ø0.3 M P 5 | A | B | C
      shaft: {kind: pin, at: [0, 0, 2.5], axis: z, length: 25, size: 20 h7, position: Ø0.2 | A | B | C}
  cover:
    features:
      A: {kind: plane, at: [0, 0, 0], normal: -z, extent: [120, 80]}
      B: {kind: plane, at: [0, -40, 2.5], normal: -y, extent: [120, 5]}
      C: {kind: plane, at: [-60, 0, 2.5], normal: -x, extent: [80, 5]}
      holes:
        kind: hole
        at: [[-50, -30, 2.5], [50, -30, 2.5], [50, 30, 2.5], [-50, 30, 2.5]]
        axis: z
        length: 5
        size: 6.6 +0.2/-0
        position: Ø0.3 M | A | B | C
      window: {kind: hole, at: [0, 0, 2.5], axis: z, length: 5, size: 22 ±0.1, position: Ø0.2 | A | B | C}

joints:
  - flush: [housing.A, cover.A]
  - {fit: [housing.screws, cover.holes], name: screws, worst_case: true}

requirements:       # the cover is not centred before it is tightened
  off_centre: {expr: x(cover.window) - x(housing.shaft), min: -0.42, max: 0.42, holds: random}
