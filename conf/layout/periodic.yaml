# Equal targets, equally spaced.
periodic:
  kind: periodic
  count: 4
  name: null
