"""Random splits of a pattern. The parts of a Poisson pattern are independent Poisson patterns."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError, Ints
from poisson_bart.domain import Events, Repeats


class Split(NamedTuple):
    """Events to fit and events to score. The second's intensity is `scale` times the first's."""

    train: Floats
    test: Floats
    scale: float


def by_place(events: Events, repeats: Repeats | None) -> tuple[Events, Ints]:
    """A row for each event, as it was recorded; and its place, which no split may divide."""
    rows = repeats.rows if repeats else events.merged()
    row = np.repeat(np.arange(len(rows.points)), rows.weights)
    place = repeats.place[row] if repeats else np.arange(len(row))
    return replace(rows, counts=None).take(row), place


def partitions(points: Floats, parts: int, seed: int) -> list[Split]:
    """Give each event to one of `parts` (N_p) at random, and hold out each part in turn."""
    if parts < 2:
        raise InputError(f"leaving a partition out needs 2 or more of them, not {parts}")
    labels = np.random.default_rng(seed).integers(parts, size=len(points))
    return [
        Split(points[labels != part], points[labels == part], 1 / (parts - 1))
        for part in range(parts)
    ]


def thinning_split(points: Floats, keep: float, seed: int) -> Split:
    """Keep each event for fitting with probability `keep` (p), and hold out the rest."""
    if not 0 < keep < 1:
        raise InputError(f"the share of events kept must lie between 0 and 1, not {keep}")
    kept = np.random.default_rng(seed).random(len(points)) < keep
    return Split(points[kept], points[~kept], (1 - keep) / keep)
