"""Matched asymptotics for small targets."""
