"""Rasters from xarray objects and NetCDF files, by the CF conventions."""

import json
import re
import warnings
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poisson_bart.base import InputError, geo_library
from poisson_bart.domain import MAX_BANDS, check_limit
from poisson_bart.domain.names import names_latitude, names_longitude
from ..common import counted, doubt, named, note, quoted, read_crs, refusing, span
from .catalogue import first_bytes
from .contents import Dimension, Raster, dated_bands, scaled

_BANDS = ("band", "variable", "layer")
_DAMAGE = (OSError, ValueError, LookupError, TypeError, RuntimeError)
_MEANINGS = {
    "longitude": r"degrees?_?e(ast)?|longitude",
    "latitude": r"degrees?_?n(orth)?|latitude",
    "x": r"x|projection_x_coordinate|grid_longitude",
    "y": r"y|projection_y_coordinate|grid_latitude",
}
_METRES = {
    r"m|met(er|re)s?": 1,
    r"km|kilomet(er|re)s?": 1000,
    r"ft|foot|feet": 0.3048,
    r"us.?(survey.?)?(ft|foot|feet)": 1200 / 3937,
}
_SYNONYMS = {"radius_of_sphere": "earth_radius"}
_SYNONYMS["longitude_of_central_meridian"] = "longitude_of_projection_origin"
_CRS_KEYS = ("crs_wkt", "spatial_ref", "crs")
_OTHER_CRS_KEYS = r"(?i)proj_?4\w*|pyproj_srs|esri_pe_string|epsg(_code)?"


def is_labelled(data: Any) -> bool:
    """Whether the data are a DataArray or a Dataset."""
    return hasattr(type(data), "dims") and hasattr(type(data), "coords")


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


def labelled_rasters(data: Any, with_times: bool, only: Any) -> list[Raster]:
    """One for each band of a DataArray, or each variable of a Dataset, or `only` that one."""
    arrays = [data]
    if hasattr(data, "data_vars"):
        keys = ("bounds", "climatology", "grid_mapping")
        aids = " ".join(_stated(it, key) for it in data.variables.values() for key in keys).split()
        aids += [f"{dim}_{end}" for dim in data.dims for end in ("bnds", "bounds")]
        places = [name for name, it in data.items() if _is_degrees(it)]
        aids += places * (len(places) > 1)
        data = data.set_coords([name for name in data.data_vars if name in aids])
        arrays = [it for it in data.values() if it.squeeze().ndim and it.dtype.kind not in "SU"]
        arrays = [it for it in arrays if it.name == only] or arrays
    return [
        _raster(*band, data, with_times) for array in arrays for band in _bands(array, with_times)
    ]


def _bands(array: Any, with_times: bool) -> list[tuple[str, Any]]:
    name = "" if array.name is None else str(array.name)
    band = next((it for it in array.dims if it in _BANDS and array.sizes[it] > 1), None)
    if band is None:
        return [(name, array)]
    titles = array.attrs.get("long_name")  # where rioxarray keeps the bands' descriptions
    if not isinstance(titles, tuple | list) or len(titles) != array.sizes[band]:
        labels = array[band].values.tolist()
        titles = [it if isinstance(it, str) else f"{name or band}_{it}" for it in labels]
    dated = dated_bands(list(map(str, titles))) if with_times else {}
    check_limit(len(dated or titles), MAX_BANDS, "bands", "select those that you need")
    if dated:
        return [
            (title or name, array.isel({band: own}).assign_coords({band: dates}))
            for title, (own, dates) in dated.items()
        ]
    return [(str(title), array.isel({band: k})) for k, title in enumerate(titles)]


def _is_degrees(variable: Any) -> bool:
    return names_longitude(_meaning_of(variable)) or names_latitude(_meaning_of(variable))


def _raster(name: str, array: Any, whole: Any, with_times: bool) -> Raster:
    if not (array := array.squeeze()).ndim or array.dtype.kind not in "fiub":
        raise InputError(f"{quoted(name)} is no grid of numbers: {array.shape}, {array.dtype}")
    crs, unmapped = _stated_crs(array, whole), ""
    if mapping := _stated(array, "grid_mapping"):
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
    dimensions = [_read_dimension(coordinates[dim], whole, with_times) for dim in array.dims]
    fetch, legend = partial(_fetch, array), _flags(array) or None
    return Raster(name, dimensions, fetch, crs, legend, None, "" if crs else unmapped)


def _fetch(array: Any, part: tuple[slice, ...]) -> NDArray[Any]:
    """Marks for no data and scales stay among the attributes until xarray has applied them."""
    with refusing(_DAMAGE, "its values are cut short or damaged"):
        stored = np.asarray(array[part])
    values = stored.astype(np.promote_types(stored.dtype, np.float32))
    for key in ("_FillValue", "missing_value", "nodata", "nodatavals"):
        if array.attrs.get(key) is not None:
            values[np.isin(values, np.asarray(array.attrs[key], values.dtype))] = np.nan
    scale, offset = array.encoding.get("scale_factor", 1), array.encoding.get("add_offset", 0)
    if scale != 1 or "scale_factor" in array.attrs:  # Among measurements, a flag is none.
        for code in _flags(array):
            values[np.abs(values - code * scale - offset) < abs(scale) / 2] = np.nan
    values[np.isinf(values) | _invalid(array, values, scale, offset)] = np.nan
    return scaled(values, array.attrs.get("scale_factor", 1), array.attrs.get("add_offset", 0))


def _flags(array: Any) -> dict[float, str]:
    codes, words = np.ravel(array.attrs.get("flag_values", ())), _stated(array, "flag_meanings")
    return dict(zip(codes.tolist() * (codes.dtype.kind in "fiu"), words.split(), strict=False))


def _invalid(array: Any, values: NDArray[Any], scale: float, offset: float) -> Any:
    """xarray never applies the valid range, and keeps it when the values change their unit."""
    valid = array.attrs.get("valid_min", -np.inf), array.attrs.get("valid_max", np.inf)
    ends = np.asarray(array.attrs.get("valid_range", valid), np.float64)
    packed = np.sort((ends := ends + 1e-6 * np.abs(ends) * (-1, 1)) * scale + offset)
    # It should be in the packed units, but some files give it as floats in the true ones.
    is_float = any(np.ravel(it).dtype.kind == "f" for k, it in array.attrs.items() if "valid_" in k)
    choices = [(values < low) | (values > high) for low, high in [packed, ends][: 1 + is_float]]
    beyond = min(choices, key=np.count_nonzero)
    if (count := int(beyond.sum())) == 0:
        return False
    what = f"outside its valid_range, {span(*packed)}"
    if count == np.count_nonzero(~np.isnan(values)):
        doubt(f"All its values lie {what}, which is taken to be outdated and is not applied.")
        return False
    say = doubt if len(np.unique(values[beyond])) > 10 else note  # A few would be codes.
    say(f"Read {counted(count, 'value')} {what}, as no data. If it is outdated, remove it.")
    return beyond


def _stated(variable: Any, key: str) -> str:
    """An attribute, which xarray moves to the encoding once it has used it."""
    return str(variable.attrs.get(key, variable.encoding.get(key, "")))


def _meaning_of(variable: Any) -> str:
    facts = [_stated(variable, key).lower() for key in ("units", "standard_name", "axis")]
    found = (it for it, form in _MEANINGS.items() if any(re.fullmatch(form, f) for f in facts))
    return next(found, str(variable.name))


def _stated_crs(array: Any, whole: Any) -> str | None:
    """That of the array's grid mapping, or of any other variable or attribute that has one."""
    holders = {**array.coords, **whole.coords, **getattr(whole, "data_vars", {})}
    own = [holders[it] for it in re.split("[ :]", _stated(array, "grid_mapping")) if it in holders]
    metres = max(map(_metres, axes := [array[dim] for dim in array.dims]))
    for facts in (it.attrs for it in (*own[:1], array, *holders.values(), whole)):
        if text := next(filter(None, map(facts.get, _CRS_KEYS)), None):
            return read_crs(text)
        for key in (it for it in facts if re.fullmatch(_OTHER_CRS_KEYS, str(it))):
            with suppress(InputError):
                return read_crs(facts[key])
        # One that nothing refers to may be left over from before a regridding.
        if "grid_mapping_name" in facts and (own or not any(map(_is_degrees, axes))):
            return _from_cf(json.dumps(facts, default=lambda it: it.tolist()), metres or 1)
    return None


@lru_cache(maxsize=4)
def _from_cf(text: str, metres: float) -> str | None:
    pyproj, facts = geo_library("pyproj"), json.loads(text)
    fault = f"its grid mapping {quoted(facts['grid_mapping_name'])} is unknown or lacks a parameter"
    with refusing((pyproj.exceptions.CRSError, LookupError, TypeError, ValueError), fault):
        for key in {"false_easting", "false_northing"} & facts.keys():
            # They are in the axes' unit, unless that would take them round the globe.
            facts[key] *= metres if abs(facts[key] * metres) < 4e7 else 1
        # pyproj passes over these forms, and takes its defaults instead.
        facts = {_SYNONYMS.get(key, key): it for key, it in facts.items()} | facts
        if not (facts.get("inverse_flattening") or facts.get("semi_minor_axis")):
            facts["semi_minor_axis"] = facts.get("semi_major_axis")
        if facts["grid_mapping_name"] == "lambert_conformal_conic":
            facts["standard_parallel"] = np.resize(facts["standard_parallel"], 2).tolist()
        return read_crs(pyproj.CRS.from_cf(facts))


def _read_dimension(coordinate: Any, whole: Any, with_times: bool) -> Dimension:
    name, units = str(coordinate.name), _stated(coordinate, "units")
    titles = _stated(coordinate, "bounds"), f"{name}_bnds", f"{name}_bounds"
    variables = getattr(whole, "variables", {})
    limits = next((variables[it].values for it in titles if it in variables), None)
    limits = limits if getattr(limits, "shape", ()) == (coordinate.size, 2) else None
    centres, utc = coordinate.to_index(), ""
    if coordinate.dtype.kind in "MO" or (with_times and " since " in units):
        centres, limits = (it if it is None else _times(it, coordinate) for it in (centres, limits))
        if limits is None and titles[0]:
            doubt(f"The bounds of {quoted(name)} are not with it; give the whole Dataset or file.")
        zone = re.search(r"(Z|UTC|GMT|:\d\d(\.\d+)? ?[-+]?\d\d?:?\d\d)$", units)
        is_stated = zone or _stated(coordinate, "timezone") == "UTC"
        is_cf = " since " in units or _stated(coordinate, "standard_name") == "time"
        is_naive = isinstance(getattr(centres, "dtype", None), np.dtypes.DateTime64DType)
        utc = "stated" if is_stated else "usual" if is_cf else "unknown" * is_naive
    return Dimension(name, _meaning_of(coordinate), centres, limits, _metres(coordinate), utc)


def _metres(coordinate: Any) -> float:
    for form, metres in _METRES.items():
        if found := re.fullmatch(rf"(\d+\.?\d*)? ?({form})", _stated(coordinate, "units"), re.I):
            return float(found[1] or 1) * metres
    return 0


def _times(values: Any, coordinate: Any) -> Any:
    """Numbers in CF's units, and dates of other calendars, as the real dates of those names."""
    facts = {key: it for key in ("units", "calendar") if (it := _stated(coordinate, key))}
    xarray, flat = geo_library("xarray"), np.ravel(values)
    try:
        if flat.dtype.kind in "fiu":
            with warnings.catch_warnings(action="ignore"):
                flat = xarray.decode_cf(xarray.Dataset({"t": ("n", flat, facts)}))["t"].values
        elif not hasattr(flat[0], "calendar"):
            return values
        if flat.dtype.kind == "O":
            facts["calendar"] = flat[0].calendar
            flat = np.array([it.isoformat() for it in flat])
        if facts.get("calendar") == "julian":
            doubt("Its calendar is julian, but its dates are taken as they are written.")
        if flat.dtype.kind in "MU":
            stamps = flat.astype("M8[us]") + np.timedelta64(500, "us")
            return stamps.astype("M8[ms]").reshape(np.shape(values))
    except (ValueError, OverflowError, ImportError):
        pass
    how = " and ".join(f"the {key} {quoted(it)}" for key, it in facts.items())
    raise InputError(f"{quoted(coordinate.name)} has {how}, which give no real dates; convert them")
