# A door skin on a 3-2-1 fixture, with its gap and flush to the wing. The sizes are synthetic.
#
# The skin's datums are targets, which rest on the locators. Its edge curves, so each place on it is a point.
#   tol sensitivity panel-fixture.yaml

name: Panel on a 3-2-1 fixture
max_ppm: 1000
defaults: {cp: 1.33}

parts:
  fixture:
    features:
      A: {kind: plane, at: [500, 400, -100], normal: -z, extent: [1200, 1000]}
      B: {kind: plane, at: [500, -100, -50], normal: -y, extent: [1200, 100]}
      C: {kind: plane, at: [1100, 400, -50], normal: x, extent: [1000, 100]}
      rests: {kind: point, at: [[150, 100, 0], [150, 700, 0], [850, 400, 0]], normal: z, profile: 0.2 | A | B | C}
      stops: {kind: point, at: [[200, 0, 5], [800, 0, 5]], normal: y, profile: 0.2 | A | B | C}
      end:   {kind: point, at: [1000, 400, 5], normal: -x, profile: 0.2 | A | B | C}
      # The wing is held in the same fixture.
      wing_edge: {kind: point, at: [[-4, 50, 10], [-4, 750, 10]], normal: x, profile: 1 | A | B | C}
      wing_face: {kind: point, at: [[-10, 50, 12], [-10, 750, 12]], normal: z, profile: 0.8 | A | B | C}
  skin:
    features:
      A: {kind: point, at: [[150, 100, 0], [150, 700, 0], [850, 400, 0]], normal: -z}
      B: {kind: point, at: [[200, 0, 5], [800, 0, 5]], normal: -y}
      C: {kind: point, at: [1000, 400, 5], normal: x}
      edge:
        kind: point
        at: [[0, 50, 10], [0, 750, 10]]
        normal: -x
        profile: {frame: 1.2 | A | B | C, lower: 0.6 | A | B}
      face: {kind: point, at: [[6, 50, 12], [6, 750, 12]], normal: z, profile: 1 | A | B | C}

joints:
  - flush: [fixture.rests, skin.A]
  - flush: [fixture.stops, skin.B]
  - flush: [fixture.end, skin.C]

derived:
  lower_gap: clearance(fixture.wing_edge.1, skin.edge.1)
  upper_gap: clearance(fixture.wing_edge.2, skin.edge.2)

requirements:
  gap_below:   {expr: lower_gap, min: 3.2, max: 4.8}
  gap_above:   {expr: upper_gap, min: 3.2, max: 4.8}
  taper:       {expr: upper_gap - lower_gap, min: -0.8, max: 0.8}
  flush_below: {expr: "clearance(fixture.wing_face.1, skin.face.1)", min: -0.65, max: 0.65}
  flush_above: {expr: "clearance(fixture.wing_face.2, skin.face.2)", min: -0.65, max: 0.65}
