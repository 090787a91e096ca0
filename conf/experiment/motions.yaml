# @package _global_
# s_opt against the density under each setting of the motion. There is one job a setting, whose
# values are in the folder `motions`, and the others keep their defaults.
grid:
  s: lin:0.1:1:10
  eps: 1e-3
  density: log:1e-4:1:41
quantities: [optimum]
figures: [optimum]
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +experiment/motions: drift,diffusion,skew,cutoff,reactivity
