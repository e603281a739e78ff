# A bracket located by a plane, a hole and a slot. The sizes are synthetic.
#
# The dowel is a press fit. The second pin has play in its slot, so the bracket can turn a little, and the
# requirement must hold wherever it is tightened.
#   tol explain bracket.yaml
#   tol allocate bracket.yaml --round 0.01

name: Bracket on a plane, a hole and a slot
max_ppm: 100
defaults: {cp: 1.33, cp_max: 2, batches: uniform}

parts:
  frame:
    features:
      A: {kind: plane, at: [40, 0, 0], normal: z, extent: [140, 60], flatness: 0.05}
      B: {kind: pin, at: [0, 0, 4], axis: z, length: 8, size: {size: 8 m6, fixed: true}, perpendicularity: Ø0.02 | A}
      C: {kind: pin, at: [80, 0, 4], axis: z, length: 8, size: {size: 8 h7, fixed: true}, position: Ø0.1 | A | B}
  bracket:
    features:
      A: {kind: plane, at: [40, 0, 0], normal: -z, extent: [110, 30]}
      B: {kind: hole, at: [0, 0, 3], axis: z, length: 6, size: 8 H7, perpendicularity: Ø0.02 | A}
      C: {kind: slot, at: [80, 0, 3], normal: y, extent: [14, 6], size: 8.08 +0.04/-0, position: 0.04 M | A | B}
      eye: {kind: hole, at: [120, 0, 50], axis: x, length: 6, size: 12 H8, position: Ø0.2 | A | B | C}

joints:
  - flush: [frame.A, bracket.A]
  - coaxial: [frame.B, bracket.B]
  - {fit: [frame.C, bracket.C], name: pin_in_slot}

requirements:
  sideways: {expr: y(bracket.eye), min: -0.19, max: 0.19, holds: every}
  height: {expr: z(bracket.eye), min: 49.9, max: 50.1}
