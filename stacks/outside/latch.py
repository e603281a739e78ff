"""A tapered plastic arm, pushed aside at its tip. It stands for a CAD model or a finite-element run."""

import json
import sys

MODULUS, WIDTH, SLICES = 2300.0, 6.0, 200  # MPa and mm

sizes = json.load(sys.stdin)
length, root, tip = sizes["length"], sizes["root"], sizes["tip"]
# Each slice's distance from the tip, and its thickness.
slices = [(length * s, tip + (root - tip) * s) for s in ((i + 0.5) / SLICES for i in range(SLICES))]
give = sum(12 * arm**2 / (MODULUS * WIDTH * thick**3) for arm, thick in slices) * length / SLICES
force = sizes["push"] / give
strain = max(6 * force * arm / (MODULUS * WIDTH * thick**2) for arm, thick in slices)
print(json.dumps({"force": round(force, 5), "strain": round(strain, 8)}))
