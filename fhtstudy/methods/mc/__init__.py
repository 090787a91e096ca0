"""Simulation at a time step."""
