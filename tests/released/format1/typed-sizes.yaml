# Sizes in the spellings that the release read.
dimensions:
  a: 1...5
  b: 4.63…4.76
  c: .124....128
  d: 0.5...6
  e: -1...5
  f: .375 +0/-.031 in
  g: 20 mm ±8 µm
  h: {size: 0.05 max}
  i: {size: 10 ±0.1, count: 4}
requirements:
  a: {expr: a, max: 5}
  b: {expr: b, max: 4.76}
  c: {expr: c, max: 0.128}
  d: {expr: d, max: 6}
  e: {expr: e, max: 5}
  rest: {expr: f + g + h + i, max: 69.7}
