"""Dask clusters: one that the user runs, or one that wrfpost starts here or through a batch system."""
