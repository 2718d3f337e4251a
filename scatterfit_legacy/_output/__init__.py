"""Results as Dask arrays, labelled arrays, maps and plots."""
