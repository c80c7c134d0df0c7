"""Where and when an xarray object's cells are, by the CF conventions."""

import json
import re
import warnings
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from poisson_bart.base import InputError, geo_library
from poisson_bart.domain import names_east, names_north
from ..common import doubt, quoted, read_crs
from .contents import Dimension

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
_CRS_KEYS = ("crs_wkt", "spatial_ref", "crs")
_OTHER_CRS_KEYS = r"(?i)proj_?4\w*|pyproj_srs|esri_pe_string|epsg(_code)?"


def stated(variable: Any, key: str) -> str:
    """An attribute, which xarray moves to the encoding once it has used it."""
    return str(variable.attrs.get(key, variable.encoding.get(key, "")))


def meaning_of(variable: Any) -> str:
    facts = [stated(variable, key).lower() for key in ("units", "standard_name", "axis")]
    found = (it for it, form in _MEANINGS.items() if any(re.fullmatch(form, f) for f in facts))
    return next(found, str(variable.name))


def stated_crs(array: Any, whole: Any) -> str | None:
    """That of the array's grid mapping, or of any other variable or attribute that has one."""
    holders = {**array.coords, **whole.coords, **getattr(whole, "data_vars", {})}
    own = [
        holders[it] for it in re.findall(r"[^\s:]+", stated(array, "grid_mapping")) if it in holders
    ]
    metres = max(_metres(it) for it in (array.coords[dim] for dim in array.dims) if it.ndim)
    for facts in (it.attrs for it in (*own[:1], array, *holders.values(), whole)):
        if text := next(filter(None, map(facts.get, _CRS_KEYS)), None):
            return read_crs(text)
        for key in (it for it in facts if re.fullmatch(_OTHER_CRS_KEYS, str(it))):
            with suppress(InputError):
                return read_crs(facts[key])
        if "grid_mapping_name" in facts:
            return _from_cf(json.dumps(facts, default=lambda it: it.tolist()), metres or 1)
    return None


@lru_cache(maxsize=4)
def _from_cf(text: str, metres: float) -> str | None:
    pyproj, facts = geo_library("pyproj"), json.loads(text)
    try:
        for key in {"false_easting", "false_northing"} & facts.keys():
            # They are in the axes' unit, unless that would take them round the globe.
            facts[key] *= metres if abs(facts[key] * metres) < 4e7 else 1
        return read_crs(pyproj.CRS.from_cf(facts))
    except (pyproj.exceptions.CRSError, LookupError, TypeError, ValueError):
        name = quoted(facts["grid_mapping_name"])
        raise InputError(f"its grid mapping {name} is unknown or lacks a parameter") from None


def read_dimension(coordinate: Any, whole: Any, with_times: bool) -> Dimension:
    name, units = str(coordinate.name), stated(coordinate, "units")
    titles = stated(coordinate, "bounds"), f"{name}_bnds", f"{name}_bounds"
    variables = getattr(whole, "variables", {})
    limits = next((variables[it].values for it in titles if it in variables), None)
    if np.shape(limits) != (coordinate.size, 2):
        limits = None
    centres, utc = coordinate.to_index(), ""
    if is_timed := coordinate.dtype.kind in "MO" or (with_times and " since " in units):
        centres, limits = (it if it is None else _times(it, coordinate) for it in (centres, limits))
        if limits is None and titles[0]:
            doubt(f"The bounds of {quoted(name)} are not with it; give the whole Dataset or file.")
        is_stated = re.search(r"(Z|UTC|GMT|:\d\d(\.\d+)? ?[-+]?\d\d?:?\d\d)$", units)
        utc = "stated" if is_stated or stated(coordinate, "timezone") == "UTC" else ""
        utc = utc or "usual" * (" since " in units)
    return Dimension(
        name, meaning_of(coordinate), centres, limits, 0 if is_timed else _metres(coordinate), utc
    )


def _metres(coordinate: Any) -> float:
    if (
        meaning_of(coordinate) in ("x", "y")
        or names_east(str(coordinate.name))
        or names_north(str(coordinate.name))
    ):
        for form, metres in _METRES.items():
            if found := re.fullmatch(rf"(\d+\.?\d*)? ?({form})", stated(coordinate, "units"), re.I):
                return float(found[1] or 1) * metres
    return 0


def _times(values: Any, coordinate: Any) -> Any:
    """Numbers in CF's units, and dates of other calendars, as the real dates of those names."""
    facts = {key: it for key in ("units", "calendar") if (it := stated(coordinate, key))}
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
        if facts.get("calendar") != "julian" and flat.dtype.kind in "MU":
            stamps = flat.astype("M8[us]") + np.timedelta64(500, "us")
            return stamps.astype("M8[ms]").reshape(np.shape(values))
    except (ValueError, OverflowError, ImportError):
        pass
    how = " and ".join(f"the {key} {quoted(it)}" for key, it in facts.items())
    raise InputError(f"{quoted(coordinate.name)} has {how}, which give no real dates; convert them")
