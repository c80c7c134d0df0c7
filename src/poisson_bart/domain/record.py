"""A window as JSON and plain arrays, for saving."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from poisson_bart.base import Expected, require, shapely, up_to
from .exposure import Exposure
from .ground import Ground
from .limits import MAX_VERTICES, MAX_WEIGHT_CELLS
from .region import Region
from .times import TimeAxis, is_zone
from .window import Window


def window_to_record(window: Window) -> tuple[dict[str, Any], dict[str, Any]]:
    """What JSON can hold, and plain arrays: together they restore the window."""
    meta = {
        "names": list(window.names),
        "times": [asdict(time) if time else None for time in window.times],
        "replicates": window.replicates,
        "region_axes": list(window.region.axes) if window.region else None,
        "exposure_axes": list(window.exposure.axes) if window.exposure else None,
        "exposure_total_axes": list(window.exposure.total_axes) if window.exposure else [],
        "exposure_implied": bool(window.exposure and window.exposure.implied),
        "ground": asdict(window.ground) if window.ground else None,
        "area_unit": window.area_unit,
    }
    arrays: dict[str, Any] = {"bounds": window.bounds}
    if window.region:
        arrays["region_wkb"] = np.frombuffer(window.region.shape.wkb, dtype=np.uint8)
    if window.exposure:
        arrays["exposure"] = np.asarray(window.exposure.values, np.float64)
        for axis, edges in zip(window.exposure.axes, window.exposure.edges, strict=True):
            arrays[f"exposure_edges_{axis}"] = np.asarray(edges, np.float64)
    return meta, arrays


def expected_arrays(meta: Mapping[str, Any]) -> dict[str, Expected]:
    """The arrays that belong with this part of a record."""
    arrays = {"bounds": Expected(np.float64, (len(meta["names"]), 2))}
    if meta["region_axes"]:
        arrays["region_wkb"] = Expected(np.uint8, (up_to(32 * MAX_VERTICES),))
    if axes := meta["exposure_axes"]:
        arrays["exposure"] = Expected(np.float64, (up_to(MAX_WEIGHT_CELLS),) * len(axes))
        edges = Expected(np.float64, (up_to(MAX_WEIGHT_CELLS + 1),))
        arrays |= {f"exposure_edges_{axis}": edges for axis in axes}
    return arrays


def _check_record(meta: Mapping[str, Any]) -> None:
    """ValueError for what the classes below would take, and fail on later."""
    names, ground = meta["names"], meta.get("ground") or {"axes": [], "crs": "", "in_degrees": True}
    region, exposure = meta["region_axes"] or [], meta["exposure_axes"] or []
    for axes in (region, exposure, ground["axes"]):
        require([type(axis) is int and axis in range(len(names)) for axis in axes])
        require(len(set(axes)) == len(axes))
    require(len(region) in (0, 2), exposure == sorted(exposure))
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
    if axes := meta["exposure_axes"]:
        edges = tuple(arrays[f"exposure_edges_{axis}"] for axis in axes)
        # Format 1 has only a flag for totals, and nothing of the ground.
        totals = axes if meta.get("exposure_from_totals") else meta.get("exposure_total_axes", ())
        implied = meta.get("exposure_implied", False)
        exposure = Exposure(tuple(axes), edges, arrays["exposure"], tuple(totals), implied)
    if stated := meta.get("ground"):
        east, north = stated["axes"]
        ground = Ground((east, north), stated["crs"], stated["in_degrees"])
    times = [TimeAxis(**time) if time else None for time in meta["times"]]
    box = Window.box(arrays["bounds"], meta["names"], times)
    units = {"replicates": meta["replicates"], "area_unit": meta.get("area_unit")}
    return replace(box, region=region, exposure=exposure, ground=ground, **units)
