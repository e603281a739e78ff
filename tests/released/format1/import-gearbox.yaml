name: gearbox-sheet
units: mm
max_ppm: 100
dimensions:
  Housing_bore_depth: 62 +0.2/-0
  Bearing_A: 15 +0/-0.12
  Spacer: 10.1 ±0.1
  Gear_hub: 21.9 ±0.1
  Bearing_B: 15 +0/-0.12
requirements:
  gap:
    expr: Housing_bore_depth - Bearing_A - Spacer - Gear_hub - Bearing_B
    min: 0.05
