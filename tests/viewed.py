"""Small assemblies for the tests of the 3D view. All are synthetic."""

import json
import re
from pathlib import Path

# A pin of Ø9.8 ±0.03 in a hole of Ø10 ±0.04, with nothing else to hold the plate sideways.
FLOATING = """
parts:
  base:
    features:
      top: {kind: plane, at: [0, 0, 0], normal: z, extent: [40, 40]}
      pin: {kind: pin, at: [0, 0, 2], axis: z, length: 4, size: 9.8 ±0.03}
  plate:
    features:
      under: {kind: plane, at: [0, 0, 0], normal: -z, extent: [30, 30]}
      hole: {kind: hole, at: [0, 0, 2], axis: z, length: 4, size: 10 ±0.04}
joints:
  - flush: [base.top, plate.under]
  - {fit: [base.pin, plate.hole], name: fit}
requirements:
  off: {expr: x(plate.hole), max: 0.125, holds: every}
"""

# A block of 20 ±0.3 under a roof at 20.4 ±0.4.
ROOFED = """
parts:
  frame:
    features:
      floor: {kind: plane, at: [0, 0, 0], normal: z, extent: [60, 40]}
      roof: {kind: plane, at: [0, 0, 20.4], normal: -z, extent: [60, 40], distance: 20.4 ±0.4 | floor}
  block:
    features:
      under: {kind: plane, at: [0, 0, 0], normal: -z, extent: [30, 20]}
      top: {kind: plane, at: [0, 0, 20], normal: z, extent: [30, 20], distance: 20 ±0.3 | under}
joints:
  - flush: [frame.floor, block.under]
requirements:
  gap: {expr: "distance(frame.roof, block.top)", min: 0}
"""


def scene_in(path):
    """The data that a page gives its script."""
    return json.loads(re.search(r'id="scene">(.*?)</script>', Path(path).read_text(encoding="utf-8"))[1])
