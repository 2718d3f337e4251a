"""LAS and LAZ. The value is the height, unless another of a point's fields is asked for."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..optional import require
from ..warn import warn
from .source import Source
from .table import Batch, Column, Table

_BATCH = 2**20  # points
_GROUND = 2  # the standard's class


def open_point_cloud(source: Source) -> Table:
    laspy, arrow = require("laspy", "reading LAS"), require("pyarrow", "reading LAS")
    require("pyproj", "reading LAS")
    with laspy.open(source.open()) as file:
        header = file.header
    if header.are_points_compressed:
        require("lazrs", "reading LAZ")
    # laspy's X, Y and Z are the stored integers, and its x, y and z are the coordinates.
    names = ["x", "y", "z", *list(header.point_format.dimension_names)[3:]]

    def batches(wanted: Sequence[int]) -> Iterator[Batch]:
        count = ground = 0
        with laspy.open(source.open()) as file:
            for points in file.chunk_iterator(_BATCH):
                rows = count + 1 + np.arange(len(points))
                kept = ~np.asarray(points.withheld, bool)  # The standard says to treat those as deleted.
                cells = {at: arrow.array(np.asarray(points[names[at]], np.float64)[kept]) for at in wanted}
                yield Batch(rows[kept], cells, left_out=dict.fromkeys(rows[~kept].tolist(), "marked as withheld"))
                count += len(points)
                ground += int(np.count_nonzero(np.asarray(points.classification) == _GROUND))
        if count < header.point_count:
            raise ValueError(f"it is cut short, with {count:,} of its {header.point_count:,} points")
        if 0 < ground < count:
            warn(f"only {ground:,} of the {count:,} points are classed as ground. All are used, trees and roofs too")

    columns = [Column(name, "number") for name in names]
    return Table(columns, batches, "point", geometry=(0, 1), value=2, crs=header.parse_crs())
