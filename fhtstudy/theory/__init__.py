"""Closed forms and special functions."""
