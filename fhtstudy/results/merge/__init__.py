"""Several results as one."""
