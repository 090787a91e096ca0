# Walk on spheres: Monte Carlo with no time step.
wos:
  kind: wos
  trials: 100000
  relative_error: null  # add trials until the mean has this relative standard error
  max_trials: 10000000000
  profile_stride: 1     # simulate from every n-th x only
