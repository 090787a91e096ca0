"""From a grid to a Dataset: plan, batches, dask and the cache."""
