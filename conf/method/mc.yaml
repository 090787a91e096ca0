# The paper's time-stepped simulation.
mc:
  kind: mc
  trials: 1000
  dt: 1e-5
  relative_error: null  # add trials until the mean has this relative standard error
  max_trials: 100000000
  profile_stride: 1     # simulate from every n-th x only
