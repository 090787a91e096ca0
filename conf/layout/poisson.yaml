# Equal targets at independent, uniform places on the line. Those that overlap form one.
poisson:
  kind: poisson
  count: 100
  seed: 0           # apart from the study's seed, so that new trials keep the geometry
  ensemble: 1       # more give the layouts poisson_0, poisson_1, ...
  name: null
