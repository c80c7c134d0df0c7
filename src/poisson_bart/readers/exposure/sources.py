"""Each form that `exposure` takes."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from poisson_bart.domain import Events, Window
from ..common import Reading, about
from ..formats import RASTER, SHAPES, TABLE, Source, is_raster, with_index
from .grids import from_array, from_raster
from .tables import from_table
from .tracts import from_polygons


def with_exposure(
    window: Window, data: Any, reading: Reading, events: Events | None = None
) -> Window:
    """The window with the exposure that the data describe."""
    if data is None:
        return window
    totals = isinstance(data, Mapping) and not is_raster(data) and list(data) == ["total"]
    data = data["total"] if totals else data
    if isinstance(data, str) and data.startswith("total=") and not os.path.exists(data):  # noqa: PTH110
        data, totals = data.removeprefix("total="), True
    if hasattr(data, "to_frame") and data.name != "total":
        data = data.rename("exposure")
    source = Source(with_index(data, window.names), "exposure", reading)
    window = replace(window, exposure=None, area_unit=None, type_factors=())
    with about(source.name, in_remarks=True):
        if source.holds == RASTER:
            return from_raster(source, totals, window)
        if source.holds == SHAPES:
            return from_polygons(source, totals, window)
        if source.holds == TABLE:
            table = source.table(["exposure"], keep_all=True)
            return from_table(table, totals, window, reading, events)
        return replace(window, exposure=from_array(data, totals, window))
