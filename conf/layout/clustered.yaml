# Equal targets in one cluster about 0.
clustered:
  kind: clustered
  count: 4
  spacing: 0.25  # between centres, as a share of the even spacing 2 / count
  name: null
