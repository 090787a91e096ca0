# @package _global_
# Each method's true error and cost over s and eps, against a tighter spectral solution.
defaults:
  - override /layout: [three_targets]
  - override /method: [asymptotic, fd, mc, wos, spectral]

grid:
  s: lin:0.1:0.9:9
  eps: log:1e-4:1e-1:7
quantities: [mean]
figures: [accuracy]
method:
  reference:
    kind: spectral
    tolerance: 1e-13
  # Below the defaults, which would take an hour at the smallest s and eps.
  mc:
    dt: 1e-3
  wos:
    trials: 10000
