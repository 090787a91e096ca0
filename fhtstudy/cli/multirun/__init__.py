"""The jobs of a multirun, here or as a job array."""
