"""The options of what is written about a fit."""

import math
from dataclasses import dataclass
from typing import Any

from .declaring import Options, option

NEED_TIME = ("period", "change", "forecast", "forecast_exposure", "forecast_covariates")
NEED_TYPES = ("against", "risk_threshold")


@dataclass(frozen=True)
class Outputs(Options):
    """Tables and pictures."""

    level: float = option(0.95, "the intervals' probability", float, "P", above=0, most=1)
    resolution: int | None = option(None, "cells along each axis of the grid", int, least=1)
    threshold: float | None = option(
        None, "also give the chance of a rate above it", float, "RATE", least=0, below=math.inf
    )
    against: str | None = option(
        None, "what relative risks compare with (default: the commonest)", str, "TYPE"
    )
    risk_threshold: float = option(
        1.0,
        "give the chance of a risk over so many times its average",
        float,
        above=0,
        below=math.inf,
    )
    districts: Any = option(
        None, "polygons in which to give expected events and risks", None, "FILE", files=True
    )
    piece_length: float | None = option(
        None,
        "on lines, the longest piece in intensity.gpkg: in metres, if on a map",
        float,
        "LENGTH",
        above=0,
        below=math.inf,
    )
    extent: str | None = option(
        None,
        "of a map of other covariates (default: theirs, if they replace all)",
        choices=("window", "rasters"),
    )
    folds: int | None = option(
        None, "score the fit on so many parts, held out in turn", int, least=2, most=20
    )
    blocks: int | None = option(
        None, "hold out square blocks, so many along the longer side", int, least=2, most=100
    )
    last: int | None = option(
        None,
        "forecast so many last periods in turn, against the usual season",
        int,
        least=1,
        most=100,
    )
    period: Any = option(
        None, "year, month, week, '2 weeks' or a number (default: by the window)", None, "PERIOD"
    )
    change: Any = option(
        None, "two periods such as 2019,2023, or ranges (default: first and last)", None, "A,B"
    )
    forecast: Any = option(None, "also forecast up to this time", None, "UNTIL")
    forecast_exposure: Any = option(
        None, "the exposure for that time (default: the last)", None, "FILE", files=True
    )
    forecast_covariates: Any = option(
        None, "covariates for that time, as NAME=FILE", None, "FILE", several=True, files=True
    )
