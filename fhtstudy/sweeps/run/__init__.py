"""Running the tasks of a plan, here or on dask workers."""
