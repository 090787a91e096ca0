# @package _global_
# The paper's rho(s) and s_opt, from its asymptotic formula and with its normalisation.
# It names only eps = 1e-3; the other values of eps and the densities are our choice.
defaults:
  - override /method: [asymptotic]

grid:
  s: lin:0.01:1:100
  eps: [1e-2, 1e-3, 1e-4]
  density: log:1e-5:1:201
quantities: [optimum]
figures: [optimum, rho]
optimum:
  normalization: paper
