# dask workers as PBS jobs. The keys are those of slurm.
defaults:
  - slurm
  - _self_

kind: pbs
