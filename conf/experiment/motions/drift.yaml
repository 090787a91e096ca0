# @package _global_
motion:
  drift: [0, 0.2, 1]
