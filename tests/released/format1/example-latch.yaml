# A snap-fit latch, whose force and strain come from an outside program.
# latch.csv holds its runs. To make them again, delete it and run:
#   tol sample latch.yaml --run 'python latch.py'
name: Snap-fit latch
max_ppm: 50
defaults: {cp: 1.33, cp_max: 2, batches: uniform}

dimensions:
  length: 18 ±0.15
  root: {size: 1.8 ±0.06, description: thickness where the arm starts}
  tip: {size: 1.0 ±0.05, description: thickness at the hook}
  hook: 2.4 ±0.08
  window: {size: 0.8 ±0.08, description: room that the hook has before it touches}

derived:
  push: hook - window        # how far the arm is bent as it goes in

outside:
  force: {inputs: [length, root, tip, push], runs: latch.csv}
  strain: {inputs: [length, root, tip, push], runs: latch.csv}

requirements:
  effort: {expr: force, min: 3.2, max: 4.05, unit: none, description: in newtons}
  cracking: {expr: 100*strain, max: 0.95, unit: none, description: in percent}
