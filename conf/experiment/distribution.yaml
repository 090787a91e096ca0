# @package _global_
# The paper's law of the hitting time, with its s, eps and simulation settings.
# The uniform start is our choice, and fd is our addition, as a curve free of noise.
defaults:
  - override /method: [asymptotic, fd, mc]

grid:
  s: 0.3
  eps: [0.05, 0.025, 0.005]
quantities: [moments, survival, samples]
figures: [survival, samples]
