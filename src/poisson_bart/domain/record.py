"""A window as JSON and plain arrays, for saving."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from poisson_bart.base import Expected, require, shapely, up_to
from .exposure import Exposure
from .ground import Ground
from .limits import MAX_VERTICES, MAX_WEIGHT_CELLS
from .network_record import expected_of_network, network_from_record, network_to_record
from .region import Region
from .times import TimeAxis, is_zone
from .window import Window
from .zone_record import expected_of_zones, zones_from_record, zones_to_record


def window_to_record(window: Window) -> tuple[dict[str, Any], dict[str, Any]]:
    """What JSON can hold, and plain arrays: together they restore the window."""
    polygon = None if window.network else window.region
    meta = {
        "names": list(window.names),
        "times": [asdict(time) if time else None for time in window.times],
        "replicates": window.replicates,
        "region_axes": list(polygon.axes) if polygon else None,
        "exposure_axes": list(window.exposure.axes) if window.exposure else None,
        "exposure_total_axes": list(window.exposure.total_axes) if window.exposure else [],
        "exposure_implied": bool(window.exposure and window.exposure.implied),
        "ground": asdict(window.ground) if window.ground else None,
        "area_unit": window.area_unit,
        "type_axes": [list(one.axes) for one in window.type_factors],
    }
    arrays: dict[str, Any] = {"bounds": window.bounds}
    if polygon:
        arrays["region_wkb"] = np.frombuffer(polygon.shape.wkb, dtype=np.uint8)
    if window.network:
        meta["network"], own = network_to_record(window.network)
        arrays |= own
    for name, one in _exposures(window).items():
        arrays[name] = np.asarray(one.values, np.float64)
        for axis, edges in zip(one.axes, one.edges, strict=True):
            arrays[f"{name}_edges_{axis}"] = np.asarray(edges, np.float64)
    if window.zones:
        meta["zones"], own = zones_to_record(window.zones)
        arrays |= own
    return meta, arrays


def _exposures(window: Window) -> dict[str, Exposure]:
    own = {f"type_{kind}": one for kind, one in enumerate(window.type_factors)}
    return {"exposure": window.exposure, **own} if window.exposure else own


def _exposure_axes(meta: Mapping[str, Any]) -> dict[str, list[int]]:
    own = {f"type_{kind}": axes for kind, axes in enumerate(meta.get("type_axes", ()))}
    return {"exposure": meta["exposure_axes"], **own} if meta["exposure_axes"] else own


def expected_arrays(meta: Mapping[str, Any]) -> dict[str, Expected]:
    """The arrays that belong with this part of a record."""
    arrays = {"bounds": Expected(np.float64, (len(meta["names"]), 2))}
    if meta["region_axes"]:
        arrays["region_wkb"] = Expected(np.uint8, (up_to(32 * MAX_VERTICES),))
    for name, axes in _exposure_axes(meta).items():
        arrays[name] = Expected(np.float64, (up_to(MAX_WEIGHT_CELLS),) * len(axes))
        edges = Expected(np.float64, (up_to(MAX_WEIGHT_CELLS + 1),))
        arrays |= {f"{name}_edges_{axis}": edges for axis in axes}
    arrays |= expected_of_network(meta["network"]) if "network" in meta else {}
    return arrays | (expected_of_zones(meta["zones"]) if "zones" in meta else {})


def _check_record(meta: Mapping[str, Any]) -> None:
    """ValueError for what the classes below would take, and fail on later."""
    names, ground = meta["names"], meta.get("ground") or {"axes": [], "crs": "", "in_degrees": True}
    region, exposure = meta["region_axes"] or [], meta["exposure_axes"] or []
    for axes in (region, ground["axes"], *_exposure_axes(meta).values()):
        require([type(axis) is int and axis in range(len(names)) for axis in axes])
        require(len(set(axes)) == len(axes))
    require(len(region) in (0, 2), [axes == sorted(axes) for axes in _exposure_axes(meta).values()])
    require(set(meta.get("exposure_total_axes", ())) <= set(exposure))
    require(type(names) is list, [type(name) is str for name in (*names, ground["crs"])])
    require(type(ground["in_degrees"]) is bool, type(meta.get("exposure_implied", True)) is bool)
    require(len(meta["times"]) == len(names))
    require([one is None or one["zone"] is None or is_zone(one["zone"]) for one in meta["times"]])


def window_from_record(meta: Mapping[str, Any], arrays: Mapping[str, Any]) -> Window:
    """The window that `window_to_record` described."""
    _check_record(meta)
    region = exposure = ground = None
    if axes := meta["region_axes"]:
        shape = shapely.from_wkb(arrays["region_wkb"].tobytes(), on_invalid="ignore")
        region = Region(shape or shapely.Polygon(), (axes[0], axes[1]))
    tables = [
        Exposure(tuple(axes), tuple(arrays[f"{name}_edges_{axis}"] for axis in axes), arrays[name])
        for name, axes in _exposure_axes(meta).items()
    ]
    if axes := meta["exposure_axes"]:
        # Format 1 has only a flag for totals, and nothing of the ground.
        totals = axes if meta.get("exposure_from_totals") else meta.get("exposure_total_axes", ())
        implied = meta.get("exposure_implied", False)
        exposure = replace(tables.pop(0), total_axes=tuple(totals), implied=implied)
    if stated := meta.get("ground"):
        east, north = stated["axes"]
        ground = Ground((east, north), stated["crs"], stated["in_degrees"])
    times = [TimeAxis(**time) if time else None for time in meta["times"]]
    box = Window.box(arrays["bounds"], meta["names"], times)
    units = {"replicates": meta["replicates"], "area_unit": meta.get("area_unit")}
    network = zones = None
    if "network" in meta:
        network = network_from_record(meta["network"], arrays, box.bounds)
    if "zones" in meta:
        zones = zones_from_record(meta["zones"], arrays, box.dimension, network)
    own: dict[str, Any] = {"zones": zones, "type_factors": tuple(tables), **units}
    return replace(box, region=network or region, exposure=exposure, ground=ground, **own)
