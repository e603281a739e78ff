# Synthetic drawings whose worst cases were worked out by hand: the range of the requirement, or the least
# radial clearance of the fits.
one pin meets every knuckle:
  clearance: -0.225
  parts:
    leaf:
      features:
        k: {kind: hole, at: [[-40, 0, 0], [0, 0, 0], [40, 0, 0]], axis: x, length: 18, size: 5.05 +0.02/-0, position: Ø0.5}
    pin:
      features:
        p: {kind: pin, at: [0, 0, 0], axis: x, length: 100, size: 5 +0/-0.01}
  joints:
    - {fit: [pin.p, leaf.k], worst_case: true}
one shaft in two bores:
  range: [-0.1, 0.1]
  parts:
    h:
      features:
        A: {kind: plane, at: [0, 0, 0], normal: -z, extent: [100, 60]}
        B: {kind: plane, at: [0, -30.0, 5.0], normal: -y, extent: [100, 10]}
        C: {kind: plane, at: [-50.0, 0, 5.0], normal: -x, extent: [60, 10]}
        b: {kind: hole, at: [[-50, 0, 40], [50, 0, 40]], axis: x, length: 10, size: 30.02 +0.02/-0, position: Ø0.1 | A | B | C}
    s:
      features:
        j: {kind: pin, at: [0, 0, 40], axis: x, length: 120, size: 30 +0/-0.013}
        tip: {kind: point, at: [100, 0, 40]}
  joints:
    - coaxial: [h.b, s.j]
  requirements:
    y: {expr: y(s.tip)}
two joints on one line act together:
  range: [-0.1, 0.1]
  parts:
    h:
      features:
        A: {kind: plane, at: [0, 0, 0], normal: -z, extent: [100, 60]}
        B: {kind: plane, at: [0, -30.0, 5.0], normal: -y, extent: [100, 10]}
        C: {kind: plane, at: [-50.0, 0, 5.0], normal: -x, extent: [60, 10]}
        b0: {kind: hole, at: [-50, 0, 40], axis: x, length: 10, size: 30 +0.021/-0, position: Ø0.1 | A | B | C}
        b1: {kind: hole, at: [50, 0, 40], axis: x, length: 10, size: 30 +0.021/-0, position: Ø0.1 | A | B | C}
    s:
      features:
        j0: {kind: pin, at: [-50, 0, 40], axis: x, length: 10, size: 30.002 +0.013/-0}
        j1: {kind: pin, at: [50, 0, 40], axis: x, length: 10, size: 30.002 +0.013/-0}
        tip: {kind: point, at: [100, 0, 40]}
  joints:
    - coaxial: [h.b0, s.j0]
    - coaxial: [h.b1, s.j1]
  requirements:
    y: {expr: y(s.tip)}
three pads act together:
  range: [29.95, 30.05]
  parts:
    fx:
      features:
        A: {kind: plane, at: [0, 0, 0], normal: -z, extent: [100, 80]}
        p0: {kind: plane, at: [-40, -20, 10], normal: z, diameter: 6, profile: 0.1 | A}
        p1: {kind: plane, at: [40, -20, 10], normal: z, diameter: 6, profile: 0.1 | A}
        p2: {kind: plane, at: [0, 30, 10], normal: z, diameter: 6, profile: 0.1 | A}
    w:
      features:
        A: {kind: plane, at: [0, 0, 10], normal: -z, extent: [100, 80]}
        q: {kind: point, at: [0, 0, 30]}
  joints:
    - flush: [fx.p0, w.A]
    - flush: [fx.p1, w.A]
    - flush: [fx.p2, w.A]
  requirements:
    h: {expr: z(w.q)}
a primary datum rocks in its gauge:
  range: [-0.55, 0.55]
  parts:
    s:
      features:
        A: {kind: pin, at: [0, 0, 0], axis: x, length: 20, size: 20 +0/-0.1}
        tip: {kind: pin, at: [100, 0, 0], axis: x, length: 10, size: 10 +0/-0.02, position: Ø0.1 | A M}
  requirements:
    off: {expr: y(s.tip)}
a slot turns on its key:
  range: [-0.105, 0.105]
  parts:
    p:
      features:
        A: {kind: plane, at: [50, 0, 0], normal: -z, extent: [140, 40]}
        B: {kind: slot, at: [0, 0, 1], normal: y, extent: [20, 2], size: 8 +0.02/-0}
        C: {kind: plane, at: [-20, 0, 1], normal: -x, extent: [40, 2]}
        h: {kind: hole, at: [100, 0, 1], axis: z, length: 2, size: 5 +0.012/-0, position: Ø0.01 | A | B M | C}
  requirements:
    r: {expr: y(p.h)}
the boundary of a located datum:
  range: [-0.4, 0.4]
  parts:
    p:
      features:
        A: {kind: plane, at: [0, 0, 0], normal: -z, extent: [100, 60]}
        B: {kind: plane, at: [0, -30.0, 5.0], normal: -y, extent: [100, 10]}
        C: {kind: plane, at: [-50.0, 0, 5.0], normal: -x, extent: [60, 10]}
        D: {kind: pin, at: [0, 0, 15], axis: z, length: 10, size: 7 ±0.1, position: Ø0.4 M | A | B | C, perpendicularity: Ø0.2 M | A}
        h: {kind: hole, at: [0, 0, 5], axis: z, length: 10, size: 3, position: Ø0.2 | A | B | D M}
  requirements:
    r: {expr: "x(p.h) - x(p.D)"}
one clearance is spent once:
  range: [29.85, 30.15]
  parts:
    p:
      features:
        A: {kind: plane, at: [0, 0, 0], normal: -z, diameter: 100}
        B: {kind: hole, at: [0, 0, 5], axis: z, length: 10, size: 40 +0.2/-0, perpendicularity: Ø0 M | A}
        mouth: {kind: point, at: [0, 0, 10], of: B}
        h: {kind: hole, at: [30, 0, 5], axis: z, length: 10, size: 8 +0.015/-0, position: Ø0.1 | A | B M}
  requirements:
    r: {expr: x(p.h) - x(p.mouth)}
"parts whose gauges mate, mate":
  clearance: 0
  parts:
    a:
      features:
        A: {kind: plane, at: [0, 0, 0], normal: z, diameter: 100}
        B: {kind: pin, at: [0, 0, 2], axis: z, length: 4, size: 40 +0/-0.05, perpendicularity: Ø0 M | A}
        s: {kind: pin, at: [[35, 0, 2], [-35, 0, 2]], axis: z, length: 4, size: 8 +0/-0.05, position: Ø0.1 M | A | B M}
    b:
      features:
        A: {kind: plane, at: [0, 0, 0], normal: -z, diameter: 100}
        B: {kind: hole, at: [0, 0, 2], axis: z, length: 4, size: 40 +0.05/-0, perpendicularity: Ø0 M | A}
        h: {kind: hole, at: [[35, 0, 2], [-35, 0, 2]], axis: z, length: 4, size: 8.2 +0.1/-0, position: Ø0.1 M | A | B M}
  joints:
    - flush: [a.A, b.A]
    - {fit: [a.B, b.B], name: pilot, worst_case: true}
    - {fit: [a.s, b.h], name: studs, worst_case: true}
a bent pin:
  clearance: -0.015
  parts:
    a:
      features:
        h: {kind: hole, at: [0, 0, 0], axis: z, length: 50, size: 16.01 +0.02/-0}
    b:
      features:
        p: {kind: pin, at: [0, 0, 0], axis: z, length: 50, size: 16 +0/-0.11, straightness: Ø0.04 M}
  joints:
    - {fit: [b.p, a.h], worst_case: true}
screened to the zone:
  range: [0, 0.1]
  parts:
    p:
      features:
        A: {kind: plane, at: [0, 0, 0], normal: -z, extent: [100, 60]}
        B: {kind: plane, at: [0, -30.0, 5.0], normal: -y, extent: [100, 10]}
        C: {kind: plane, at: [-50.0, 0, 5.0], normal: -x, extent: [60, 10]}
        h: {kind: hole, at: [0, 0, 5], axis: z, length: 10, size: 6 +0.012/-0, position: Ø0.2 | A | B | C, screened: true}
        mouth: {kind: point, at: [0, 0, 10], of: h}
  requirements:
    r: {expr: "hypot(x(p.mouth), y(p.mouth))", max: 0.1, max_ppm: 100}
a block against a leaning wall:
  range: [49.85, 50.15]
  parts:
    f:
      features:
        A: {kind: plane, at: [0, 0, 0], normal: z, extent: [100, 60]}
        wall: {kind: plane, at: [-50, 0, 20], normal: x, extent: [60, 40], perpendicularity: 0.2 | A}
    b:
      features:
        A: {kind: plane, at: [0, 0, 0], normal: -z, extent: [100, 60]}
        B: {kind: plane, at: [-50, 0, 20], normal: -x, extent: [60, 40], perpendicularity: 0.2 | A}
        h: {kind: hole, at: [0, 0, 20], axis: z, length: 40, size: 8 +0.015/-0, position: Ø0.1 | A | B}
  joints:
    - flush: [f.A, b.A]
    - flush: [f.wall, b.B]
  requirements:
    x: {expr: "distance(f.wall, b.h)"}
rings on their high points:
  range: [59.92, 60.08]
  parts:
    sh:
      features:
        A: {kind: pin, at: [0, 0, 50], axis: z, length: 100, size: 20.002 +0.013/-0}
        top: {kind: plane, at: [0, 0, 0], normal: z, diameter: 30, runout: 0.04 | A}
    r1:
      features:
        A: {kind: hole, at: [0, 0, 10], axis: z, length: 20, size: 20 +0/-0.021}
        B: {kind: plane, at: [0, 0, 0], normal: -z, diameter: 30, runout: 0.04 | A}
        top: {kind: plane, at: [0, 0, 20], normal: z, diameter: 30, profile: 0.04 | A | B}
    r2:
      features:
        A: {kind: hole, at: [0, 0, 30], axis: z, length: 20, size: 20 +0/-0.021}
        B: {kind: plane, at: [0, 0, 20], normal: -z, diameter: 30, runout: 0.04 | A}
        top: {kind: plane, at: [0, 0, 40], normal: z, diameter: 30, profile: 0.04 | A | B}
    r3:
      features:
        A: {kind: hole, at: [0, 0, 50], axis: z, length: 20, size: 20 +0/-0.021}
        B: {kind: plane, at: [0, 0, 40], normal: -z, diameter: 30, runout: 0.04 | A}
        top: {kind: plane, at: [0, 0, 60], normal: z, diameter: 30, profile: 0.04 | A | B}
  joints:
    - coaxial: [sh.A, r1.A]
    - flush: [sh.top, r1.B]
    - coaxial: [sh.A, r2.A]
    - flush: [r1.top, r2.B]
    - coaxial: [sh.A, r3.A]
    - flush: [r2.top, r3.B]
  requirements:
    h: {expr: 'distance(sh.top, r3.top)'}
a pattern datum turns in production too:
  range: [-1.05, 1.05]
  parts:
    p:
      features:
        A: {kind: plane, at: [0, 0, 0], normal: -z, extent: [300, 60]}
        B: {kind: hole, at: [[-20, 0, 2], [20, 0, 2]], axis: z, length: 4, size: 6 +0.2/-0, position: Ø0 M | A}
        h: {kind: hole, at: [200, 0, 2], axis: z, length: 4, size: 6 +0.1/-0, position: Ø0.1 | A | B M}
  requirements:
    r: {expr: "y(p.h) - (5.5*y(p.B.2) - 4.5*y(p.B.1))"}
