"""The options of what is written about a fit."""

import math
from dataclasses import dataclass
from typing import Any

from .declaring import Options, option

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
