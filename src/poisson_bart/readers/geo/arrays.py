"""Layers from xarray objects, whose dimensions are matched to the window's axes by name."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poisson_bart.base import InputError, geo_library
from poisson_bart.domain import MAX_BANDS, Window, check_limit
from ..options import Reading
from ..tables.table import Table
from ..values.coordinates import read_coordinates
from ..wording import listed, quoted
from .cells import cell_edges, match_axes, named_crs
from .layers import Layer, scaled
from .projections import read_crs

_BANDS = ("band", "variable", "layer")
_DAMAGE = (OSError, ValueError, LookupError, TypeError, RuntimeError)


def is_labelled(data: Any) -> bool:
    """Whether the data are a DataArray or a Dataset."""
    return hasattr(type(data), "dims") and hasattr(type(data), "coords")


def open_netcdf(path: Path) -> Any:
    """A Dataset that reads its values when they are needed."""
    xarray = geo_library("xarray")
    try:
        return xarray.open_dataset(path.absolute(), decode_coords="all")
    except (ImportError, *_DAMAGE):
        raise InputError(
            "it is damaged, or a NetCDF-4 file, which needs: pip install netCDF4"
        ) from None


def labelled_layers(data: Any, window: Window, reading: Reading) -> list[Layer]:
    """A layer for each variable of a Dataset, or each band of a DataArray."""
    arrays = [it for it in data.values() if it.ndim] if hasattr(data, "data_vars") else [data]
    named = [pair for array in arrays for pair in _bands(array)]
    return [_layer(name, array, _stated_crs(array, data), window, reading) for name, array in named]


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


def _stated_crs(array: Any, whole: Any) -> str | None:
    """As the CF conventions and rioxarray keep it, or in a plain attribute."""
    holders = [*array.coords.values(), *getattr(whole, "data_vars", {}).values(), array, whole]
    stated = (it.attrs.get(key) for it in holders for key in ("crs_wkt", "spatial_ref", "crs"))
    return read_crs(next(filter(None, stated), None))


def _layer(name: str, array: Any, crs: str | None, window: Window, reading: Reading) -> Layer:
    if (
        all(re.fullmatch(r"dim_\d+", str(it)) for it in array.dims)
        and array.ndim == window.dimension
    ):
        array = array.rename(dict(zip(array.dims, window.names, strict=True)))
    array = array.squeeze()
    dims = list(map(str, array.dims))
    dated = [it for it in dims if array[it].dtype.kind in "MO"]
    found = {dim: axis for axis, dim in match_axes(dims, dated, window).items()}
    if not dims or len(found) < len(dims):
        raise InputError(
            f"its dimensions ({listed(map(quoted, dims), 9)}) must be named as the events' "
            f"columns ({', '.join(window.names)}); rename them, or select along the others"
        )
    if array.dtype.kind not in "fiub":
        raise InputError(f"it must hold numbers, not {array.dtype}")
    edges, notes, forgiven = [], [], {}
    for dim in dims:
        axis = found[dim]
        if dim not in array.coords:
            edges.append(window.edges(axis, array.sizes[dim]))
            continue
        array = array if array.indexes[dim].is_monotonic_decreasing else array.sortby(dim)
        table = Table([dim], [array.indexes[dim]], range(array.sizes[dim]))
        places = read_coordinates(table, reading, [window.times[axis]]).points[:, 0]
        order = 1 if places[0] < places[-1] else -1
        if not (np.diff(places) * order > 0).all():
            raise InputError(f"its coordinate {quoted(dim)} has repeated or missing values")
        grid = cell_edges(places[::order], window, axis, dim, may_be_uneven=True)
        lines, cells, forgiven[axis], said = grid
        if len(lines) != len(places) + 1:
            gap = window.to_text(axis, lines[np.setdiff1d(np.arange(len(lines)), cells)[0]])[0]
            raise InputError(f"its coordinate {quoted(dim)} has a gap at {gap}")
        edges.append(lines[::order])
        notes += said
    axes = tuple(found[dim] for dim in dims)
    crs = crs or named_crs(dict(zip(axes, dims, strict=True)), window)
    fetch = partial(_fetch, array)
    return Layer(name, axes, tuple(edges), fetch, crs, notes=tuple(notes), forgiven=forgiven)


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
    valid = array.attrs.get("valid_min", -np.inf), array.attrs.get("valid_max", np.inf)
    ends = np.asarray(array.attrs.get("valid_range", valid), np.float64)
    # xarray never applies this range, which is in the units of the packed values.
    scale, offset = array.encoding.get("scale_factor", 1), array.encoding.get("add_offset", 0)
    low, high = np.sort((ends + 1e-6 * np.abs(ends) * (-1, 1)) * scale + offset)
    values[np.isinf(values) | (values < low) | (values > high)] = np.nan
    return scaled(values, array.attrs.get("scale_factor", 1), array.attrs.get("add_offset", 0))
