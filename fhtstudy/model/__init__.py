"""Layouts, the problem, periodic geometry and validation."""
