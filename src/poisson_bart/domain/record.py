"""A window as JSON and plain arrays, for saving."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from poisson_bart.domain.exposure import Exposure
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
        "exposure_from_totals": bool(window.exposure and window.exposure.from_totals),
    }
    arrays: dict[str, Any] = {"bounds": window.bounds}
    if window.region:
        arrays["region_wkb"] = np.frombuffer(window.region.shape.wkb, dtype=np.uint8)
    if window.exposure:
        arrays["exposure"] = window.exposure.values
        for axis, edges in zip(window.exposure.axes, window.exposure.edges, strict=True):
            arrays[f"exposure_edges_{axis}"] = edges
    return meta, arrays


def window_from_record(meta: Mapping[str, Any], arrays: Mapping[str, Any]) -> Window:
    """The window that `window_to_record` described."""
    region = exposure = None
    if axes := meta["region_axes"]:
        import shapely

        region = Region(shapely.from_wkb(arrays["region_wkb"].tobytes()), (axes[0], axes[1]))
    if axes := meta["exposure_axes"]:
        edges = tuple(arrays[f"exposure_edges_{axis}"] for axis in axes)
        exposure = Exposure(tuple(axes), edges, arrays["exposure"], meta["exposure_from_totals"])
    times = [TimeAxis(**time) if time else None for time in meta["times"]]
    box = Window.box(arrays["bounds"], meta["names"], times)
    return replace(box, region=region, exposure=exposure, replicates=meta["replicates"])
