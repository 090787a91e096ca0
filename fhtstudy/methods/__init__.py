"""The ways to solve a problem, behind the interface in `base`."""
