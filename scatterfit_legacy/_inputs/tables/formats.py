"""Tell a file's format from its first bytes, since suffixes mislead and a stream has none."""

import re
from collections.abc import Sequence

from .features import SHAPEFILE, open_features
from .parquet import open_parquet
from .point_clouds import open_point_cloud
from .source import ZIP, Source, detect_encoding, repaired
from .table import Table
from .text import open_text
from .workbooks import open_workbook

_GEOPACKAGE, _FLATGEOBUF, _OLD_EXCEL = b"SQLite format 3", b"fgb\x03", b"\xd0\xcf\x11\xe0"
_RASTERS = (b"II*\0", b"MM\0*", b"II+\0", b"CDF\x01", b"CDF\x02", b"\x89HDF")


def open_table(source: Source, asked_names: Sequence[str], layer: str | None, encoding: str | None) -> Table:
    start = source.start()
    if start.startswith(ZIP):
        members = source.members()
        if "xl/workbook.xml" in members:
            return open_workbook(source, asked_names, layer, "openpyxl")
        if any(name.lower().endswith(".shp") for name in members):
            return open_features(source, layer, encoding)
        if len(members) != 1:
            raise ValueError(f"it is an archive of {len(members)} files. Unpack it, or save it as CSV or .xlsx")
        return open_table(source.member(members[0]), asked_names, layer, encoding)
    if start.startswith(_OLD_EXCEL):
        return open_workbook(source, asked_names, layer, "xlrd")
    if start.startswith((SHAPEFILE, _GEOPACKAGE, _FLATGEOBUF)):
        return open_features(source, layer, encoding)
    if re.match(r"\s*\{\s*[\"}]", repaired(start.decode(detect_encoding(source), "ignore"))):
        with source.open_text(encoding or detect_encoding(source)) as stream:
            return open_features(Source(source.name, repaired(stream.read()).encode()), layer, None)
    if layer is not None:
        raise ValueError("it has no sheets or layers, so layer= does not apply")
    if start.startswith(b"PAR1"):
        return open_parquet(source)
    if start.startswith(b"LASF"):
        return open_point_cloud(source)
    if start.startswith(_RASTERS):
        raise ValueError("it is a TIFF, netCDF or HDF file, not a table of points. The points come first, then the map")
    if source.suffix == ".geojson" and start.strip():
        raise ValueError(
            f"it is not GeoJSON, which starts with a brace, but starts with {start[:20].decode('latin-1')!r}"
        )
    return open_text(source, asked_names, encoding)
