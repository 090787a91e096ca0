# @package _global_
# The paper's mean against eps. The methods have its settings; s and eps are our choice.
defaults:
  - override /layout: [single, three_targets]
  - override /method: [asymptotic, fd, mc]

grid:
  s: [0.25, 0.4, 0.5, 0.6, 0.75]
  eps: log:0.005:0.05:7
quantities: [mean]
figures: [mean]
