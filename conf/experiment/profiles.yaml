# @package _global_
# The paper's mean hitting time against the start, for one target. The methods have its settings.
# It leaves s (below, at and above 1/2), eps and the starts of the simulations open: ours follow.
defaults:
  - override /method: [fd, asymptotic, mc]

grid:
  s: [0.3, 0.5, 0.7]
  eps: [0.05, 0.025, 0.01]
  x: lin:-1:1:401
quantities: [profile]
figures: [profile]
method:
  mc:
    profile_stride: 40
