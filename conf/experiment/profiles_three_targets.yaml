# @package _global_
# As profiles, for the paper's three targets. The values of s, eps and x are our choice.
defaults:
  - profiles
  - override /layout: [three_targets]
  - _self_

method:
  mc:
    profile_stride: 25
