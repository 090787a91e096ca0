"""The exact solution for intervals."""
