"""A window as JSON and plain arrays, for saving."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from poisson_bart.base.archive import Expected, up_to
from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.ground import Ground
from poisson_bart.domain.limits import MAX_VERTICES, MAX_WEIGHT_CELLS
from poisson_bart.domain.region import Region
from poisson_bart.domain.times import TimeAxis
from poisson_bart.domain.window import Window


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


def window_from_record(meta: Mapping[str, Any], arrays: Mapping[str, Any]) -> Window:
    """The window that `window_to_record` described."""
    region = exposure = ground = None
    if axes := meta["region_axes"]:
        import shapely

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
    return replace(
        box,
        region=region,
        exposure=exposure,
        replicates=meta["replicates"],
        ground=ground,
        area_unit=meta.get("area_unit"),
    )
