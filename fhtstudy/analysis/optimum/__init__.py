"""The order s that makes a time least."""
