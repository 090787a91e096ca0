# @package _global_
motion:
  cutoff: [5, 100, .inf]
