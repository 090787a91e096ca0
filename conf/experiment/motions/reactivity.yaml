# @package _global_
reactivity: [0.1, 10, .inf]
