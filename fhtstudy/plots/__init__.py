"""From a Dataset to figures."""
