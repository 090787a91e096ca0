# @package _global_
# s_opt against the density of targets that cover 1 %: on a lattice, and scattered at random.
defaults:
  - override /layout: []

scale: spacing
layout:
  lattice: {kind: periodic, count: 1}  # any count gives the same
  poisson_10: {kind: poisson, count: 10, ensemble: 200}
  poisson_100: {kind: poisson, count: 100, ensemble: 50}
  poisson_1000: {kind: poisson, count: 1000, ensemble: 8}
grid:
  s: lin:0.05:1:20
  eps: 0.01
  density: log:3e-3:3:121
quantities: [optimum]
figures: [optimum, transitions]
