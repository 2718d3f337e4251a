"""A map of more points than one machine holds, from Dask tasks that each see one tile's nodes.

One coarse spline goes through the means of blocks of cells. Each tile then fits a spline to what that leaves at its own
nodes, and fades it out away from them. So in a gap every tile gives the coarse spline, and no seam shows however wide
the gap is. If the blocks are too many for one fit, their means are mapped in the same way, with cells a block wide.

`lattice.py` has the cells, blocks and tiles, and `rows.py` the sums that Dask shuffles. `choices.py` chooses once for
all tiles, `cleaning.py` drops spikes, `surfaces.py` fits and blends, and `graph.py` joins these steps as tasks.
"""
