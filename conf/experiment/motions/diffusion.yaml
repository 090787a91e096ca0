# @package _global_
motion:
  diffusion: [0, 0.1, 10]
