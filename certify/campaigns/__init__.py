"""Many certified runs, over seeds and swept values, on Dask distributed."""
