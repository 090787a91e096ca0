# @package _global_
# Exact results far into the limit of small targets, on which the paper's claims are checked.
grid:
  s: [0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9]
  eps: [1e-2, 1e-4, 1e-8, 1e-16, 1e-32, 1e-64]
  x: lin:0.2:1:9
  density: log:1e-70:1:561
quantities: [profile, optimum]
figures: [mean, optimum]
