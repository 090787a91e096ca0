# @package _global_
# The paper's sample paths. It gives only s; the target, the start and the times are our choice.
defaults:
  - override /method: [mc]

grid:
  s: [1, 0.7, 0.4]
  eps: 0.05
  t: lin:0:0.5:2001
start: 0.5
quantities: [path]
figures: [paths]
method:
  mc:
    trials: 100  # for the mean, which every result has; the path takes none
