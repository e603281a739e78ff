# A circuit board on standoffs, with a connector through a wall. The sizes are synthetic.
#
# Both drawings have only ± dimensions. The board floats on two screws, and the connector must pass its window.
#   tol sensitivity board-in-box.yaml

name: Board on standoffs
max_ppm: 500
general_tolerance: ISO 2768-f
contact: average                # the screws pull the board flat

parts:
  box:
    features:
      floor: {kind: plane, at: [50, 35, 0], normal: z, extent: [100, 70]}
      front: {kind: plane, at: [0, 35, 15], normal: x, extent: [70, 30]}
      side:  {kind: plane, at: [50, 0, 15], normal: y, extent: [100, 30]}
      standoffs:
        kind: plane
        at: {grid: [2, 2], pitch: [80, 50], from: [10, 10, 6]}
        normal: z
        diameter: 6
        distance: 4X 6 ±0.1 | floor
      screws:
        kind: pin
        at: [[10, 10, 6.8], [90, 60, 6.8]]
        axis: z
        length: 1.6
        size: {size: 2.95 ±0.03, fixed: true}
        distance: [10 | front, 90 | front, 10 | side, 60 | side]
      window: {kind: slot, at: [-1, 35, 9.3], normal: y, extent: [2, 4], size: 9.3 ±0.1, distance: 35 | side}
      sill:   {kind: plane, at: [-1, 35, 7.35], normal: z, extent: [2, 9], distance: 7.35 ±0.1 | floor}
      lintel: {kind: plane, at: [-1, 35, 11.25], normal: -z, extent: [2, 9], distance: 3.9 ±0.1 | sill}
  board:
    features:
      under: {kind: plane, at: [50, 35, 6], normal: -z, extent: [96, 66]}
      top:   {kind: plane, at: [50, 35, 7.6], normal: z, extent: [96, 66], distance: 1.6 ±0.16 | under}
      front: {kind: plane, at: [2, 35, 6.8], normal: -x, extent: [66, 1.6]}
      side:  {kind: plane, at: [50, 2, 6.8], normal: -y, extent: [96, 1.6]}
      holes:
        kind: hole
        at: [[10, 10, 6.8], [90, 60, 6.8]]
        axis: z
        length: 1.6
        size: 2X Ø3.2 +0.1/-0
        distance: [8 ±0.1 | front, 88 ±0.1 | front, 8 ±0.1 | side, 58 ±0.1 | side]
      plug:  {kind: tab, at: [1, 35, 9.3], normal: y, extent: [8, 3.2], size: 8.94 ±0.05, distance: 33 ±0.15 | side}
      plug_top: {kind: plane, at: [1, 35, 10.9], normal: z, extent: [8, 8.9], distance: 3.3 ±0.15 | top}

joints:
  - flush: [box.standoffs, board.under]
  - {fit: [box.screws, board.holes], name: screws}
  - {fit: [board.plug, box.window], name: plug_in_window}
  - {clear: [box.lintel, board.plug_top], name: headroom}
