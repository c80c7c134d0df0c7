"""The options of what is written about a fit."""

import math
from dataclasses import dataclass

from .declaring import Options, option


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
