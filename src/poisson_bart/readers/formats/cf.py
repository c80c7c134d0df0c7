"""Rasters from xarray objects and NetCDF files."""

import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poisson_bart.base import InputError, geo_library
from poisson_bart.domain import MAX_BANDS, check_limit
from poisson_bart.domain.names import names_latitude, names_longitude
from ..common import counted, doubt, named, note, quoted, span
from .catalogue import first_bytes
from .cf_coordinates import meaning_of, read_dimension, stated, stated_crs
from .contents import Raster, scaled

_BANDS = ("band", "variable", "layer")
_DAMAGE = (OSError, ValueError, LookupError, TypeError, RuntimeError)


def open_netcdf(path: Path) -> Any:
    """A Dataset that reads its values when they are needed."""
    # The NetCDF library reads what is missing from a classic file as zeros, and scipy does not.
    engine = "scipy" if first_bytes(path)[3] < 3 else None
    xarray = geo_library("xarray")
    try:
        with warnings.catch_warnings(action="ignore"):
            return xarray.open_dataset(path.absolute(), engine=engine, decode_times=False)
    except (ImportError, *_DAMAGE):
        if not engine:
            geo_library("netCDF4")
        raise InputError("it is cut short or damaged, or HDF5 and not NetCDF") from None


def labelled_rasters(data: Any, with_times: bool) -> list[Raster]:
    """One for each variable of a Dataset, or each band of a DataArray."""
    arrays = [data]
    if hasattr(data, "data_vars"):
        keys = ("bounds", "climatology", "grid_mapping")
        aids = " ".join(stated(it, key) for it in data.variables.values() for key in keys).split()
        aids += [f"{dim}_{end}" for dim in data.dims for end in ("bnds", "bounds")]
        places = [name for name, it in data.items() if _is_degrees(it)]
        aids += places * (len(places) > 1)
        data = data.set_coords([name for name in data.data_vars if name in aids])
        arrays = [it for it in data.values() if it.squeeze().ndim]
    return [_raster(*band, data, with_times) for array in arrays for band in _bands(array)]


def _bands(array: Any) -> list[tuple[str, Any]]:
    name = "" if array.name is None else str(array.name)
    band = next((it for it in array.dims if it in _BANDS and array.sizes[it] > 1), None)
    if band is None:
        return [(name, array)]
    check_limit(array.sizes[band], MAX_BANDS, "bands", "select those that you need")
    titles = array.attrs.get("long_name")  # where rioxarray keeps the bands' descriptions
    if not isinstance(titles, tuple | list) or len(titles) != array.sizes[band]:
        labels = array[band].values.tolist()
        titles = [it if isinstance(it, str) else f"{name or band}_{it}" for it in labels]
    return [(str(title), array.isel({band: k})) for k, title in enumerate(titles)]


def _is_degrees(variable: Any) -> bool:
    return names_longitude(meaning_of(variable)) or names_latitude(meaning_of(variable))


def _raster(name: str, array: Any, whole: Any, with_times: bool) -> Raster:
    if not (array := array.squeeze()).ndim or array.dtype.kind not in "fiub":
        raise InputError(
            f"{quoted(name)} must hold a grid of numbers, not {array.size} of {array.dtype}"
        )
    crs, unmapped = stated_crs(array, whole), ""
    if mapping := stated(array, "grid_mapping"):
        unmapped = f"its grid mapping {quoted(mapping)} is not with it, or is empty"
    coordinates = {dim: array[dim] for dim in array.dims if dim in array.coords}
    for other in (it for key, it in array.coords.items() if key not in array.dims and it.ndim):
        for dim in other.dims if _is_degrees(other) else ():  # It may repeat along the rest.
            if other.ndim > 1 and (other == (first := other.isel({dim: 0}, drop=True))).all():
                other = first
        if other.ndim > 1 and _is_degrees(other):
            unmapped = "it is a curvilinear grid, with two-dimensional longitudes and latitudes"
        elif other.ndim == 1 and (_is_degrees(other) or other.dtype.kind == "M"):
            own = coordinates.get(other.dims[0])  # which may only count the cells
            if own is None or (not crs and own.dtype.kind == "i" and (np.diff(own) == 1).all()):
                coordinates[other.dims[0]] = other
    if lacking := [dim for dim in array.dims if dim not in coordinates]:
        raise InputError(
            f"{unmapped}; resample it to a regular grid"
            if "curvilinear" in unmapped
            else f"it has no coordinates along {named(lacking)}, so its place is unknown; add them"
        )
    dimensions = [read_dimension(coordinates[dim], whole, with_times) for dim in array.dims]
    codes, words = (
        np.ravel(array.attrs.get("flag_values", ())),
        stated(array, "flag_meanings").split(),
    )
    is_listed = len(codes) == len(words) > 0 and codes.dtype.kind in "fiu"
    legend = dict(zip(codes.tolist(), words, strict=True)) if is_listed else None
    return Raster(
        name, dimensions, partial(_fetch, array), crs, legend, None, "" if crs else unmapped
    )


def _fetch(array: Any, part: tuple[slice, ...]) -> NDArray[Any]:
    """Marks for no data and scales stay among the attributes until xarray has applied them."""
    try:
        stored = np.asarray(array[part])
    except _DAMAGE:
        raise InputError("its values are cut short or damaged") from None
    values = stored.astype(np.promote_types(stored.dtype, np.float32))
    for key in ("_FillValue", "missing_value", "nodata", "nodatavals"):
        if array.attrs.get(key) is not None:
            values[np.isin(values, np.asarray(array.attrs[key], values.dtype))] = np.nan
    values[np.isinf(values) | _invalid(array, values)] = np.nan
    return scaled(values, array.attrs.get("scale_factor", 1), array.attrs.get("add_offset", 0))


def _invalid(array: Any, values: NDArray[Any]) -> Any:
    """xarray never applies the valid range, and keeps it when the values change their unit."""
    valid = array.attrs.get("valid_min", -np.inf), array.attrs.get("valid_max", np.inf)
    ends = np.asarray(array.attrs.get("valid_range", valid), np.float64)
    ends, packing = ends + 1e-6 * np.abs(ends) * (-1, 1), array.encoding
    packed = np.sort(ends * packing.get("scale_factor", 1) + packing.get("add_offset", 0))
    # It should be in the packed units, but some files give it as floats in the true ones.
    is_float = any(
        np.asarray(it).dtype.kind == "f" for k, it in array.attrs.items() if "valid_" in k
    )
    choices = [(values < low) | (values > high) for low, high in [packed, ends][: 1 + is_float]]
    beyond = min(choices, key=np.count_nonzero)
    if (count := np.count_nonzero(beyond)) == 0:
        return False
    what = f"outside its valid_range, {span(*packed)}"
    if count == np.count_nonzero(~np.isnan(values)):
        doubt(f"All its values lie {what}, which is taken to be outdated and is not applied.")
        return False
    say = doubt if len(np.unique(values[beyond])) > 10 else note  # A few would be codes.
    say(f"Read {counted(count, 'value')} {what}, as no data. If it is outdated, remove it.")
    return beyond
