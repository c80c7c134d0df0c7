"""Layers from raster files, and telling rasters from other data."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poisson_bart.base import InputError, geo_library
from poisson_bart.domain import MAX_BANDS, MAX_FILE_BYTES, MAX_RASTER_PIXELS, Window, check_limit
from ..options import Reading
from ..tables.sources import is_path
from .arrays import is_labelled, labelled_layers, open_netcdf
from .features import first_bytes
from .layers import Layer, scaled
from .projections import read_crs

# Only these of GDAL's drivers are used: others, such as VRT, can point to the network.
_FORMATS = {
    "GTiff": rb"II[*+]\0|MM\0[*+]",
    "AAIGrid": rb"(?i)\s*ncols\s+\d+\s+nrows",
    "NetCDF": rb"CDF[\1\2\5]|\x89HDF",
}


def is_raster(data: Any) -> bool:
    """Whether the data are a raster's file or an xarray object."""
    if not is_path(data):
        return is_labelled(data)
    return bool(_format(data)) or Path(data).suffix.lower() in (".tif", ".tiff", ".nc", ".vrt")


def raster_layers(data: Any, window: Window, reading: Reading) -> list[Layer]:
    """A layer for each band or variable, named as that is, or else by the file's stem."""
    if not is_path(data):
        return labelled_layers(data, window, reading)
    path, driver = Path(data), _format(data)
    if driver is None:
        fault = "it is no GeoTIFF, ASCII grid or NetCDF file; save it as GeoTIFF"
        raise InputError(fault if path.exists() else "cannot read it: No such file or directory")
    if driver == "NetCDF":
        return labelled_layers(open_netcdf(path), window, reading)
    if window.plane is None:
        raise InputError("a raster needs events with two columns of numbers, east and north")
    if Path(f"{path}.msk").exists():
        raise InputError("its mask is a separate file; save it with a no-data value instead")
    with _opened(path, driver) as file:
        check_limit(file.count, MAX_BANDS, "bands", "save only those that you need")
        check_limit(max(file.shape), MAX_RASTER_PIXELS, "pixels on a side", "crop the raster")
        unpacked = np.prod(file.block_shapes[0], dtype=float) * file.count * 8
        check_limit(unpacked, MAX_FILE_BYTES, "bytes in one block", "save the raster in tiles")
        affine, crs = file.transform, read_crs(file.crs or None)
        if affine.is_identity or affine.is_degenerate or "complex" in file.dtypes[0]:
            raise InputError("it is not placed on a map, or has no real numbers; export it again")
        rows, columns = (np.arange(side + 1.0) for side in file.shape)
        skew = ~affine if affine.b or affine.d else None
        if skew is None:
            rows, columns = affine.f + affine.e * rows, affine.c + affine.a * columns
        bands = [k for k in range(file.count) if file.colorinterp[k].name != "alpha"]
        scaling = list(zip(file.nodatavals, file.scales, file.offsets, strict=True))
        names = [file.descriptions[k] or f"{path.stem}_{k + 1}" for k in bands]
    axes, edges = window.plane[::-1], (rows, columns)
    return [
        Layer(name, axes, edges, partial(_read, path, driver, k + 1, scaling[k]), crs, skew=skew)
        for k, name in zip(bands, names if len(bands) > 1 else [path.stem], strict=True)
    ]


def _format(path: Any) -> str | None:
    start = first_bytes(Path(path))
    return next((name for name, sign in _FORMATS.items() if re.match(sign, start)), None)


@contextmanager
def _opened(path: Path, driver: str, **settings: Any) -> Iterator[Any]:
    rasterio = geo_library("rasterio")
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(GDAL_CACHEMAX=64 << 20, AAIGRID_DATATYPE="Float64", **settings),
            rasterio.open(path.absolute(), driver=driver) as file,
        ):
            yield file
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError):
        raise InputError("it is cut short or damaged; save it again from your GIS") from None


def _read(
    path: Path, driver: str, band: int, scaling: tuple[Any, float, float], part: tuple[slice, ...]
) -> NDArray[Any]:
    no_data, scale, offset = scaling
    # Asked for a mask, GDAL opens overviews, which a file may say are on the network.
    alone = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_PAM_ENABLED": "NO"}
    with _opened(path, driver, **alone) as file:
        if file.tags(ns="OVERVIEWS"):
            raise InputError("it points to another file; save it again as a plain GeoTIFF")
        window = tuple((int(side.start), int(side.stop)) for side in part)
        stored, blank = file.read(band, window=window), file.read_masks(band, window=window) == 0
    values = stored.astype(np.promote_types(stored.dtype, np.float32), copy=False)
    with np.errstate(over="ignore"):
        if driver == "AAIGrid" and no_data and no_data % 1:  # The header may give fewer digits.
            blank |= stored.astype(np.float32) == np.float32(no_data)
        values[blank | (stored == no_data) | np.isinf(values)] = np.nan
    return scaled(values, scale, offset)
