"""Bands over the bounds of a window of two axes, as a GeoTIFF."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from poisson_bart.base import Floats, PathLike, atomic_path, geo_library
from poisson_bart.domain import MAX_OUTPUT_POINTS, Window
from poisson_bart.readers import read_crs


def write_geotiff(
    path: PathLike,
    window: Window,
    shape: tuple[int, ...],
    units: Mapping[str, str],
    strips: Iterable[Floats],
    **tags: Any,
) -> None:
    """North up, with NaN as no data. `units` names the bands, and the (band, row, column) `strips`
    run from the north. A very large map is in single precision."""
    rasterio, (east, north) = geo_library("rasterio"), window.plane or (0, 1)
    size = (window.high - window.low) / shape
    corner = rasterio.Affine(size[east], 0, window.low[east], 0, -size[north], window.high[north])
    kind = "float64" if np.prod(shape) <= MAX_OUTPUT_POINTS else "float32"
    layout = {"count": len(units), "height": shape[north], "width": shape[east], "dtype": kind}
    place = {"crs": window.ground and read_crs(window.ground.crs), "transform": corner}
    packing = {"compress": "deflate", "zlevel": 1, "bigtiff": "if_safer", "nodata": np.nan}
    with rasterio.MemoryFile() as memory:
        with warnings.catch_warnings(action="ignore"):  # of a plane with no projection
            file, top = memory.open(driver="GTiff", **layout, **place, **packing), 0
        with file:
            for strip in strips:
                strip = strip.clip(max=np.finfo(kind).max).astype(kind)
                file.write(strip, window=((top, top := top + strip.shape[1]), (0, shape[east])))
            file.descriptions, file.units = tuple(units), tuple(units.values())
            file.update_tags(**tags)
        with atomic_path(path) as temporary:
            temporary.write_bytes(memory.getbuffer())
