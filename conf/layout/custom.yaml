# Target j has centre centers[j] and radius eps * sizes[j].
custom:
  kind: custom
  centers: null
  sizes: null  # all 1
  name: null   # its label in the result
