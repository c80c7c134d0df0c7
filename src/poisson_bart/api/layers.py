"""A data frame with shapes, as a file for a GIS."""

import io
import warnings
from typing import Any

import numpy as np

from poisson_bart.base import PathLike, atomic_path, geo_library, shapely
from poisson_bart.readers import read_crs

_KINDS = ("Point", "LineString", "MultiPolygon")


def write_layer(
    table: Any, shapes: Any, crs: str | None, path: PathLike, name: str, driver: str = "GPKG"
) -> None:
    """Points, lines or multipolygons, one for each row, as a layer of this name."""
    names, columns, blanks, memory = list[str](), [], [], io.BytesIO()
    for title, column in table.items():
        while title.lower() in ("fid", "geom", *map(str.lower, names)):  # SQLite ignores case.
            title += "_"
        names.append(title)
        blanks.append(column.isna().to_numpy())
        if column.dtype.kind in "biuf":
            kind = getattr(column.dtype, "numpy_dtype", column.dtype)
            columns.append(column.to_numpy(kind, na_value=0))
        else:
            texts = [getattr(it, "isoformat", it.__str__)() for it in column]
            columns.append(np.array(texts, object))
    kind = _KINDS[shapely.get_dimensions(shapes).max(initial=0)]
    if kind == "LineString" and (shapely.get_type_id(shapes) > 1).any():
        kind, (parts, owner) = "MultiLineString", shapely.get_parts(shapes, return_index=True)
        shapes = shapely.multilinestrings(parts, indices=owner, out=np.full(len(shapes), None))
    facts = {"layer": name, "driver": driver, "geometry_type": kind, "crs": read_crs(crs)}
    with warnings.catch_warnings(action="ignore"):  # of a plane with no projection
        write = geo_library("pyogrio.raw").write
        write(memory, shapely.to_wkb(shapes), columns, names, field_mask=blanks, **facts)
    with atomic_path(path) as temporary:
        temporary.write_bytes(memory.getvalue())


def write_geopackage(frame: Any, crs: str | None, path: PathLike, layer: str) -> None:
    """A frame with its shapes under `geometry`."""
    write_layer(frame.drop(columns="geometry"), frame["geometry"].to_numpy(), crs, path, layer)
