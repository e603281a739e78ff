name: gearbox-sheet
units: mm
max_ppm: 100
dimensions:
  Housing_bore_depth: 62 +0.17/+0.03
  Bearing_A: 15 -0.02/-0.1
  Spacer: 10.1 ±0.07
  Gear_hub: 21.9 ±0.07
  Bearing_B: 15 -0.02/-0.1
requirements:
  gap:
    expr: Housing_bore_depth - Bearing_A - Spacer - Gear_hub - Bearing_B
    min: 0.05
