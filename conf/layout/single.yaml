# The paper's symmetric configuration.
single:
  kind: custom
  centers: [0.0]
  sizes: [1.0]
