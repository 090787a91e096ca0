# The paper's finite differences.
fd:
  kind: fd
  points: 50000
