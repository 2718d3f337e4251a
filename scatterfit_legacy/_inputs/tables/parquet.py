"""Parquet and GeoParquet."""

import json
from collections.abc import Iterator, Sequence

import numpy as np

from ..optional import require
from .features import feature_table
from .source import Source
from .table import Batch, Table, describe_arrays, plain_array

_BATCH = 2**18  # rows


def open_parquet(source: Source) -> Table:
    parquet = require("pyarrow.parquet", "reading Parquet")
    with parquet.ParquetFile(source.for_library()) as file:
        # pandas stores an index that has no name under such a name.
        names = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        if geo := json.loads((file.schema_arrow.metadata or {}).get(b"geo", "{}")):
            table, primary = file.read(), geo["primary_column"]
            shapes = require("shapely", "reading GeoParquet").from_wkb(table[primary].to_numpy(zero_copy_only=False))
            names = [name for name in names if name not in geo["columns"]]
            crs = geo["columns"][primary].get("crs", "EPSG:4326")  # The standard's default is the globe.
            return feature_table(names, [table[name] for name in names], shapes, crs, "row")
        head = next(file.iter_batches(_BATCH, columns=names), None)
    if head is None:
        raise ValueError("it has no rows")

    def batches(wanted: Sequence[int]) -> Iterator[Batch]:
        first = 1
        with parquet.ParquetFile(source.for_library()) as file:
            for batch in file.iter_batches(_BATCH, columns=[names[at] for at in wanted]):
                yield Batch(first + np.arange(len(batch)), {at: plain_array(batch[names[at]]) for at in wanted})
                first += len(batch)

    columns = describe_arrays(names, [head[name] for name in names])
    return Table(columns, batches, "row")
