# The paper's matched asymptotics, for small and well separated targets.
asymptotic:
  kind: asymptotic
  profile: outer  # or composite, which holds up to a target's edge
