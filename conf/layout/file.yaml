# A table with the columns center and, optionally, size.
file:
  kind: file
  path: null
  name: null  # its label in the result
