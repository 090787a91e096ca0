"""The optimal order, comparisons and physical units."""
