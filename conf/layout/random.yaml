# Equal targets at random places.
random:
  kind: random
  count: 4
  separation: 0.25  # the least between centres, as a share of the even spacing 2 / count
  seed: 0           # apart from the study's seed, so that new trials keep the geometry
  ensemble: 1       # more give the layouts random_0, random_1, ...
  name: null
