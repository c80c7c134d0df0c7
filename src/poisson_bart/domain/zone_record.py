"""Zones and districts as JSON and plain arrays, for saving."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from poisson_bart.base import Expected, Record, require, shapely, up_to
from .limits import MAX_FILE_BYTES, MAX_TYPES, MAX_VERTICES, MAX_WEIGHT_CELLS
from .network import Network
from .zones import Districts, Zones

_BYTES = Expected(np.uint8, (up_to(MAX_FILE_BYTES),))
_TABLE = Expected(np.float64, (up_to(MAX_TYPES, 1), *[up_to(MAX_WEIGHT_CELLS, 1)] * 2))
_EXPECTED = {
    "zone_wkb": _BYTES,
    "zone_density": Expected(np.float64, (up_to(MAX_VERTICES),)),
    "zone_district": Expected(np.int64, (up_to(MAX_VERTICES),)),
    "zone_factors": _TABLE,
    "zone_edges": Expected(np.float64, (up_to(MAX_WEIGHT_CELLS + 1),)),
    "district_wkb": _BYTES,
    "district_attributes": _BYTES,
    "district_people": _TABLE,
}


def zones_to_record(zones: Zones) -> Record:
    district = zones.district.astype(np.int64)
    own = [_packed(zones.shapes), zones.density, district, zones.factors, zones.edges]
    if districts := zones.districts:
        text = np.frombuffer(json.dumps(districts.attributes).encode(), np.uint8)
        own += [_packed(districts.shapes), text, districts.people]
    arrays = {name: one for name, one in zip(_EXPECTED, own, strict=False) if one is not None}
    meta = {"axes": list(zones.axes), "time": zones.time, "unit": zones.unit}
    return {**meta, "arrays": list(arrays)}, arrays


def expected_of_zones(meta: Mapping[str, Any]) -> dict[str, Expected]:
    return {name: _EXPECTED[name] for name in meta["arrays"]}


def zones_from_record(
    meta: Mapping[str, Any], arrays: Mapping[str, Any], dimension: int, network: Network | None
) -> Zones:
    """ValueError unless they are sound, in a window of so many axes."""
    found: list[Any] = [arrays.get(name) for name in _EXPECTED]
    packed, density, district, factors, edges, outlines, text, people = found
    shapes, (east, north), time = _unpacked(packed, network), meta["axes"], meta["time"]
    axes = [east, north, *[time] * (time is not None)]
    require([type(axis) is int and axis in range(dimension) for axis in axes])
    require(len(set(axes)) == len(axes), east < north, meta["unit"] in ("", "factor", "total"))
    require(len(shapes) == len(density) == len(district), district >= 0, district < len(factors[0]))
    require(*(np.isfinite(one) & (one >= 0) for one in (density, factors)))
    periods = np.ones(1) if time is None else np.diff(edges)
    require(periods > 0, len(periods) == factors.shape[2], (time is None) == (edges is None))
    districts = None
    if outlines is not None:
        districts = Districts(_unpacked(outlines, network), json.loads(text.tobytes()), people)
        columns = [list(districts.shapes), *districts.attributes.values()]
        require([type(one) is list and len(one) == len(factors[0]) for one in columns])
        require(people is None or people.shape[1:] == factors.shape[1:])
    own = density, district, factors, time, edges, meta["unit"], districts, network
    return Zones(shapes, (east, north), *own)


def _packed(shapes: Any) -> Any:
    return np.frombuffer(shapely.GeometryCollection(list(shapes)).wkb, np.uint8)


def _unpacked(packed: Any, network: Network | None) -> Any:
    shapes = shapely.get_parts(shapely.from_wkb(packed.tobytes(), on_invalid="ignore"))
    require(np.isin(shapely.get_type_id(shapes), (1, 5) if network else (3, 6)))
    require(len(shapes) == len(network.segments.shapes) if network else shapely.is_valid(shapes))
    return shapes
