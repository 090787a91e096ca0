"""Intervals on the periodic line. docs/derivations.md derives the formulas."""
