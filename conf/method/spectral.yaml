# Exact to the tolerance, for any target size.
spectral:
  kind: spectral
  tolerance: 1e-10
  max_unknowns: 14000
