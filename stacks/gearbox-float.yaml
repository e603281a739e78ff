# The end float of a synthetic gearbox, as tol import wrote it from gearbox.step.
#
# The gap between lid.plane_5 and bearing_2.plane_2 of gearbox.step, 0.3 mm when imported.
# Each tolerance marked 'assumed' is ±0.05, straight between the faces that bear on the gap. Put in those of
# the drawings, and remove the mark. A face with no tolerance is taken as perfect.

name: Gap in gearbox
units: mm
max_ppm: 100

parts:
  housing:
    features:
      hole_6: {kind: hole, at: [0, 0, 31.65], axis: z, length: 51.3}
      plane_11: {kind: plane, at: [0, 0, 57.3], normal: z, extent: [64, 64]}
      plane_6:
        kind: plane
        at: [0, 0, 6]
        normal: z
        diameter: 42
        distance: 51.3 ±0.05 | plane_11
        assumed: true
  lid:
    features:
      plane_6: {kind: plane, at: [0, 0, 57.3], normal: -z, extent: [64, 64]}
      plane_5:
        kind: plane
        at: [0, 0, 54.3]
        normal: -z
        diameter: 41.9
        distance: 3 ±0.05 | plane_6
        assumed: true
  bearing_1:
    features:
      plane_1: {kind: plane, at: [0, 0, 6], normal: -z, diameter: 42}
      pin_1: {kind: pin, at: [0, 0, 12], axis: z, length: 12}
      plane_2:
        kind: plane
        at: [0, 0, 18]
        normal: z
        diameter: 42
        distance: 12 ±0.05 | plane_1
        assumed: true
  shaft:
    features:
      plane_2: {kind: plane, at: [0, 0, 18], normal: -z, diameter: 36}
      plane_3:
        kind: plane
        at: [0, 0, 38]
        normal: z
        diameter: 36
        distance: 20 ±0.05 | plane_2
        assumed: true
  spacer:
    features:
      plane_1: {kind: plane, at: [0, 0, 38], normal: -z, diameter: 36}
      plane_2:
        kind: plane
        at: [0, 0, 42]
        normal: z
        diameter: 36
        distance: 4 ±0.05 | plane_1
        assumed: true
  bearing_2:
    like: bearing_1
    move: [0, 0, 36]

joints:
  # Both are Ø42, so a press fit is guessed. If it has play, make this a fit, and give both sizes. This is
  # taken for the seat, which sets the tilt.
  - coaxial: [housing.hole_6, bearing_2.pin_1]
  # They touch, over 2600 mm².
  - flush: [housing.plane_11, lid.plane_6]
  # They touch, over 480 mm².
  - flush: [housing.plane_6, bearing_1.plane_1]
  # They touch, over 700 mm².
  - flush: [bearing_1.plane_2, shaft.plane_2]
  # They touch, over 690 mm².
  - flush: [shaft.plane_3, spacer.plane_1]
  # They touch, over 700 mm².
  - flush: [spacer.plane_2, bearing_2.plane_1]

requirements:
  # The least gap from lid.plane_5 to bearing_2.plane_2, where they overlap.
  gap: {expr: "clearance(lid.plane_5, bearing_2.plane_2)", min: 0.1}

# For tol sync, which finds the parts by this after the model has changed.
cad:
  model: gearbox.step
  sha256: 64042d963e96a5e5cb6bfbe36f012e03c12f58cc56df4d2bf4a8d2222f1e3a7a
  solids: 10
  parts:
    housing: {solid: housing, faces: 17, box: [-32, -32, 0, 32, 32, 57.3]}
    lid: {solid: lid, faces: 13, box: [-32, -32, -3, 32, 32, 5], origin: [0, 0, 57.3]}
    bearing_1: {solid: bearing_1, faces: 4, box: [-21, -21, 0, 21, 21, 12], origin: [0, 0, 6]}
    shaft: {solid: shaft, faces: 7, box: [-18, -18, -10, 18, 18, 80]}
    spacer: {solid: spacer, faces: 4, box: [-18, -18, 0, 18, 18, 4], origin: [0, 0, 38]}
    bearing_2: {solid: bearing_2, faces: 4, box: [-21, -21, 0, 21, 21, 12], origin: [0, 0, 42]}
