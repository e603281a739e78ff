# Synthetic drawings in each notation, whose worst cases were worked out by hand: the range of the requirement,
# or the least radial clearance of the fits. Some have the sigma of the statistical reading too.
a hole by coordinates:
  range: [-0.3, 0.3]
  sigma: 0.074536  # it does not tilt: √(0.1² + 0.2²)/3
  parts:
    p:
      features:
        <<: &block
          A: {kind: plane, at: [0, 0, 0], normal: -z, extent: [300, 200]}
          B: {kind: plane, at: [0, -100, 0], normal: -y, extent: [300, 10]}
          C: {kind: plane, at: [-150, 0, 0], normal: -x, extent: [200, 10]}
        h: &hole {kind: hole, at: [0, 0, 5], axis: z, length: 10, size: 6 +0.1/-0, distance: [100 ±0.1 | B, 150 ±0.2 | C]}
  requirements: {r: {expr: x(p.h) + y(p.h)}}
a hole at a radial distance from a hole:
  # 0.8 Δx + 0.6 Δy is within 0.04, so x gains (0.04 + 0.6 (0.1 + 0.1))/0.8 on the first hole's 0.2.
  range: [39.6, 40.4]
  parts:
    p:
      features:
        <<: *block
        g: *hole
        h: {<<: *hole, at: [40, 30, 5], distance: [50 ±0.04 | g, 130 ±0.1 | B]}
  requirements: {r: {expr: x(p.h)}}
a hole by coordinates from a hole:
  range: [39.76, 40.24]
  parts:
    p:
      features:
        <<: *block
        g: *hole
        h: {<<: *hole, at: [40, 30, 5], distance: [40 ±0.04 | g, 30 ±0.1 | g]}
  requirements: {r: {expr: x(p.h)}}
a step down from an unequal height:
  range: [14.9, 15.3]  # 20 to 20.2, less 5 ±0.1 by the general tolerance
  general_tolerance: ISO 2768-m
  parts:
    p:
      features:
        <<: *block
        top: {kind: plane, at: [0, 0, 20], normal: z, extent: [300, 200], distance: 20 +0.2/-0 | A}
        step: {kind: plane, at: [0, 0, 15], normal: z, extent: [100, 100], distance: 5 | top}
  requirements: {r: {expr: z(p.step)}}
a composite frame locates by its upper zone:
  range: [-0.4, 0.4]
  sigma: 0.133333
  parts: &composite
    p:
      features:
        <<: *block
        h: &pair {kind: hole, at: [[-20, 0, 5], [20, 0, 5]], axis: z, length: 10, size: 6 +0.1/-0, tilt: 0,
          position: {frame: Ø0.8 | A | B | C, lower: Ø0.2 | A | B}}
  requirements: {r: {expr: y(p.h.1)}}
and its lower datums stop the turn:
  range: [-0.2, 0.2]
  parts: *composite
  requirements: {r: {expr: y(p.h.2) - y(p.h.1)}}
a pattern turns if its lower frame lets it:
  range: [-0.8, 0.8]
  sigma: 0.185592  # members 0.1/√2 each, and twice a turn of √(0.15/2): √(0.01 + 0.3)/3
  parts:
    p:
      features:
        <<: *block
        h: {<<: *pair, tilt: 0.5, position: {frame: Ø0.8 | A | B | C, lower: Ø0.2 | A}}
  requirements: {r: {expr: y(p.h.2) - y(p.h.1)}}
a second single frame locates:
  range: [-20.4873, -19.5127]  # 0.1 along y leaves √0.15 along x
  parts:
    p:
      features:
        <<: *block
        h: {<<: *pair, position: [Ø0.8 | A | B | C, Ø0.2 | A | B]}
  requirements: {r: {expr: x(p.h.1) + y(p.h.1)}}
separate gauges shift apart:
  range: [39.7, 40.3]
  standard: iso
  parts:
    p:
      features:
        <<: *block
        D: &datum {kind: hole, at: [0, 0, 5], axis: z, length: 10, size: 10 +0.2/-0}
        g: &shifted {kind: hole, at: [30, 0, 5], axis: z, length: 10, size: 6 ±0.1, position: Ø0.1 | A | D M | B}
        h: {<<: *shifted, at: [70, 0, 5]}
  requirements: {r: {expr: x(p.h) - x(p.g)}}
and one gauge does not:
  range: [39.9, 40.1]
  standard: iso
  parts:
    p:
      features:
        <<: *block
        D: *datum
        g: &together {<<: *shifted, position: Ø0.1 | A | D M | B SIM}
        h: {<<: *together, at: [70, 0, 5]}
  requirements: {r: {expr: x(p.h) - x(p.g)}}
an unequal profile:
  range: [9.95, 10.25]
  parts:
    p:
      features:
        <<: *block
        top: {kind: plane, at: [0, 0, 10], normal: z, extent: [100, 60], profile: 0.3 UZ+0.1 | A}
  requirements: {r: {expr: z(p.top)}}
a bonus with a limit, on a bolt circle:
  range: [49.95, 50.05]
  parts:
    p:
      features:
        <<: *block
        h: {kind: hole, at: {circle: 100, count: 6, around: [0, 0, 5], start: 30 deg}, axis: z, length: 10, size: 6 +0.3/-0,
          position: Ø0 M Ø0.1 MAX | A | B | C}
  requirements: {r: {expr: y(p.h.2)}}
three locators carry a plane:
  range: [29.895, 30.105]  # their shares at the point are −0.55, 0.95 and 0.6
  sigma: 0.020850
  parts:
    f:
      features:
        <<: *block
        pads: {kind: point, at: [[-40, -20, 10], [40, -20, 10], [0, 30, 10]], normal: z, profile: 0.1 | A}
    w:
      features:
        A: {kind: plane, at: [0, 0, 10], normal: -z, extent: [300, 200]}
        q: {kind: point, at: [60, 10, 30]}
  joints: [{flush: [f.pads, w.A]}]
  requirements: {r: {expr: z(w.q)}}
a bar in a V:
  range: [19.93636, 20.06364]  # (0.02 + 0.025) √2
  parts:
    v:
      features:
        <<: *block
        l: &flank {kind: plane, at: [0, -7.0710678, 12.9289322], normal: [0, 1, 1], along: x, extent: [60, 10], profile: 0.04 | A | B}
        r: {<<: *flank, at: [0, 7.0710678, 12.9289322], normal: [0, -1, 1]}
    bar:
      features:
        d: {kind: pin, at: [0, 0, 20], axis: x, length: 60, size: 20 ±0.05}
  joints: [{flush: [v.l, bar.d]}, {flush: [v.r, bar.d]}]
  requirements: {r: {expr: z(bar.d)}}
a copy upside down:
  range: [20, 20.4]
  sigma: 0.047140
  parts:
    s1:
      features:
        A: {kind: plane, at: [0, 0, 0], normal: -z, extent: [40, 40]}
        top: {kind: plane, at: [0, 0, 10], normal: z, extent: [40, 40], distance: 10 +0.2/-0 | A, tilt: 0}
    s2: {like: s1, turn: {about: x, by: 180 deg}, move: [0, 0, 20]}
  joints: [{flush: [s1.top, s2.top]}]
  requirements: {r: {expr: z(s2.A)}}
a wall:
  range: [4.85, 5.1]
  parts:
    p:
      features:
        <<: *block
        h: {kind: hole, at: [0, -92, 5], axis: z, length: 10, size: 6 +0.1/-0, position: Ø0.2 | A | B | C}
  requirements: {r: {expr: "wall(p.B, p.h)"}}
one bolt through three plates:
  clearance: -0.05  # 0.1 of radial clearance, less half of the zone
  parts:
    p0:
      features:
        A: {kind: plane, at: [30, 0, 0], normal: -z, extent: [80, 20]}
        top: {kind: plane, at: [30, 0, 4], normal: z, extent: [80, 20]}
        h: {kind: hole, at: {grid: [2, 1], pitch: [60, 10], from: [0, 0, 2]}, axis: z, length: 4, size: 5.2 +0.1/-0, position: Ø0.3 M | A}
    p1: {like: p0, move: [0, 0, 4]}
    p2: {like: p0, move: [0, 0, 8]}
  joints:
    - flush: [p0.top, p1.A]
    - flush: [p1.top, p2.A]
    - {fit: [p0.h, p1.h, p2.h], fastener: 5 +0/-0.05, worst_case: true}
a chain of distances adds up, though its wall is out of square:
  range: [-140.15, -139.85]
  parts:
    p:
      features:
        <<: *block
        C: {kind: plane, at: [-100, 0, 5], normal: -x, extent: [40, 10], perpendicularity: 0.02 | A | B}
        g: {<<: *hole, distance: [100 ±0.1 | B, 100 ±0.1 | C]}
        h: {<<: *hole, at: [40, 30, 5], distance: [40 ±0.05 | g, 30 ±0.05 | g]}
  requirements: {r: {expr: "distance(p.C, p.h)"}}
