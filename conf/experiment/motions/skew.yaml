# @package _global_
motion:
  skew: [0, 0.5, 0.9]
