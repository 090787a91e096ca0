"""The exact solution for discs."""
