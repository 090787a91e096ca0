# @package _global_
# s_opt for four equal targets, so at one covered fraction, placed in three ways.
defaults:
  - override /layout: [periodic, clustered, random]

layout:
  random:
    ensemble: 20
grid:
  s: lin:0.05:1:20
  eps: [1e-2, 1e-4]
  density: log:1e-5:1:201
quantities: [optimum]
figures: [optimum, transitions]
