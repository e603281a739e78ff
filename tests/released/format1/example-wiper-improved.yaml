# The wiper as its paper redesigns it, with E1, E5 and H2 each 20% tighter.
#
# Beaucaire et al. 2012, "Statistical tolerance analysis of a hyperstatic mechanism, using system
# reliability methods", table 4. The cost curve is ours.
#   tol analyze wiper-improved.yaml --model worst-batch

name: Windshield wiper, improved
parameters: {s: -0.1}   # the parts flex, so 0.1 of interference will do
defaults: {cp_max: 2, cost: {kind: reciprocal, b: 1}}

dimensions:
  E1: {nominal: 0.7, width: 0.16, cp: 1, cpk: 1}
  E2: {nominal: 1.35, width: 0.1, cp: 1.67, cpk: 1.33}
  E3: {nominal: 3, width: 0.2, cp: 1.67, cpk: 1.33}
  E4: {nominal: 2.4, width: 0.1, cp: 1, cpk: 1}
  E5: {nominal: 0.955, width: 0.16, cp: 1.67, cpk: 1.33}
  H1: {nominal: 1.5, width: 0.3, cp: 1.67, cpk: 1.33}
  H2: {nominal: 0.7, width: 0.16, cp: 1, cpk: 1}
  H3: {nominal: 1.35, width: 0.2, cp: 1.67, cpk: 1.33}
  S1: {nominal: 1.25, width: 0.06, cp: 2, cpk: 2}

gaps:   # play: the assembly is good if some position of both meets both requirements
  g1: {min: 0, max: H1 - S1}
  g2: {min: 0, max: E2 - S1}

requirements:
  fc1: {expr: -E1 + E4 - E5 - H2 - g1 + g2, min: s}
  fc2: {expr: -E3 + E5 + H2 + H3 + g1 - g2, min: s}
