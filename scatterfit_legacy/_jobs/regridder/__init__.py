"""The regridder: a method as a sparse matrix W, which takes the values at m nodes to results at n target points.

`weights.py` builds W, with `spline_weights.py` and `on_sphere.py`. `operator.py` multiplies arrays by it, at once or
lazily, and `labelled.py` does so for xarray. `layouts.py` has the shapes and labels of both sides.
"""
