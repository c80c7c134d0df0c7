"""Highest density intervals, by the rule of R's bayestestR."""

import math
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.options.outputs import Outputs


def check_level(level: float) -> None:
    """Refuse an interval's level unless it is a share."""
    Outputs.check("level", level)


def hdi(draws: Floats, level: float = 0.95) -> tuple[Floats, Floats]:
    """The shortest interval that holds `level` of the draws on the last axis; NaN if too few."""
    return hdi_of_sorted(np.sort(np.asarray(draws, dtype=np.float64), axis=-1), level)


def hdi_of_sorted(ordered: Floats, level: float) -> tuple[Floats, Floats]:
    """As `hdi`, for draws that are already in rising order."""
    check_level(level)
    count = ordered.shape[-1]
    steps = math.ceil(level * count)
    if level == 1:
        return ordered[..., 0], ordered[..., -1]
    if count < 3 or steps < 2 or steps >= count:
        return np.full(ordered.shape[:-1], np.nan), np.full(ordered.shape[:-1], np.nan)
    widths = ordered[..., steps:] - ordered[..., : count - steps]
    shortest = widths == widths.min(axis=-1, keepdims=True)
    first = shortest.argmax(axis=-1)
    last = count - steps - 1 - shortest[..., ::-1].argmax(axis=-1)
    consecutive = shortest.sum(axis=-1) == last - first + 1
    start = np.where(consecutive, (first + last) // 2, last)[..., None]
    low = np.take_along_axis(ordered, start, axis=-1)
    return low[..., 0], np.take_along_axis(ordered, start + steps, axis=-1)[..., 0]


class Band(NamedTuple):
    """The posterior median and the ends of an interval with equal tails."""

    middle: Floats
    low: Floats
    high: Floats


def band_of(draws: Floats, level: float) -> Band:
    """Along the last axis. Equal tails give a ratio and its inverse the same interval."""
    return Band(*np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], axis=-1))
