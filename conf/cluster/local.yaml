# dask workers on this machine, on loopback.
kind: local
workers: null     # up to one a core
min_seconds: 1.0  # less work than this runs in the command's own process
