# A shaft through two housings that are doweled together. The sizes are synthetic.
#
# The bearings are narrow and can tilt, so the shaft follows the line through both. A `coaxial` for each would
# let the first one alone set its direction; here both are a `fit`, with the bearings' radial play.
#   tol analyze gearbox-shaft.yaml

name: Gearbox shaft
max_ppm: 100
defaults: {cp: 1.33}

parts:
  case:
    features:
      A: {kind: plane, at: [0, 0, 0], normal: x, extent: [160, 120]}
      dowels: {kind: pin, at: [[0, -70, -50], [0, 70, 50]], axis: x, length: 16, size: 8 m6, position: Ø0.03 | A}
      bore: {kind: hole, at: [-60, 0, 0], axis: x, length: 12, size: 30.06 +0.02/-0, position: Ø0.05 | A | dowels}
      shoulder: {kind: plane, at: [-54, 0, 0], normal: x, diameter: 40, profile: 0.1 | A}
  lid:
    features:
      A: {kind: plane, at: [0, 0, 0], normal: -x, extent: [160, 120]}
      dowels: {kind: hole, at: [[4, -70, -50], [4, 70, 50]], axis: x, length: 8, size: 8 H7, position: Ø0.03 | A}
      bore: {kind: hole, at: [60, 0, 0], axis: x, length: 12, size: 30.06 +0.02/-0, position: Ø0.05 | A | dowels}
      shoulder: {kind: plane, at: [54, 0, 0], normal: -x, diameter: 40, profile: 0.1 | A}
  shaft:
    features:
      A: {kind: pin, at: [-60, 0, 0], axis: x, length: 12, size: 30 h6}
      B: {kind: pin, at: [60, 0, 0], axis: x, length: 12, size: 30 h6}
      left: {kind: plane, at: [-53.85, 0, 0], normal: -x, diameter: 36, runout: 0.02 | A-B}
      right: {kind: plane, at: [53.85, 0, 0], normal: x, diameter: 36, profile: 0.1 | A-B | left}
      gear: {kind: pin, at: [20, 0, 0], axis: x, length: 25, size: 35 k6, runout: 0.02 | A-B}

joints:
  - flush: [case.A, lid.A]
  - coaxial: [case.dowels, lid.dowels]
  - {fit: [shaft.A, case.bore], name: left_bearing}
  - {fit: [shaft.B, lid.bore], name: right_bearing}
  - {clear: [case.shoulder, shaft.left], name: left_stop}
  - {clear: [shaft.right, lid.shoulder], name: right_stop}

requirements:
  end_play: {expr: "distance(case.shoulder, lid.shoulder) + distance(shaft.left, shaft.right)", max: 0.5, holds: every}
  mesh: {expr: y(shaft.gear), min: -0.07, max: 0.07, holds: every}
