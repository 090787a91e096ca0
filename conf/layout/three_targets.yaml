# The paper's asymmetric configuration.
three_targets:
  kind: custom
  centers: [-0.6, 0.4, 0.75]
  sizes: [1.0, 1.25, 1.5]
