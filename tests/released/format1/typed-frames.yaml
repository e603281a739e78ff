# Frames in the spellings that the release read.
parts:
  block:
    features:
      A: {kind: plane, at: [0, 0, 0], normal: -z, extent: [80, 60], flatness: 0.05}
      B: {kind: plane, at: [0, -30, 10], normal: -y, extent: [80, 20]}
      C: {kind: plane, at: [-40, 0, 10], normal: -x, extent: [60, 20]}
      top: {kind: plane, at: [0, 0, 20], normal: z, extent: [80, 60], profile: 0.2 U 0.05 | A}
      step: {kind: plane, at: [20, 0, 12], normal: z, diameter: 10, profile: +0.2/-0 | A}
      bore: {kind: hole, at: [0, 0, 10], axis: z, length: 20, size: 10 H8, position: "⌀0,1 Ⓜ | A | B | C"}
      tapped: {kind: hole, at: [25, 15, 15], axis: z, length: 10, position: dia 0.2 P 12 | A | B | C}
      ends: {kind: slot, at: [-25, 0, 10], normal: x, extent: [20, 20], size: 8..8.1, position: 0.004in (L) | A | C}
requirements:
  top: {expr: z(block.top), min: 19.83, max: 20.08}
  step: {expr: z(block.step), max: 12.2}
  bore: {expr: x(block.bore), max: 0.06}
  tapped: {expr: y(block.tapped), max: 15.2}
  ends: {expr: x(block.ends), min: -25.07}
