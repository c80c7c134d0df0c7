"""Which cell of a rectilinear grid holds a point, allowing for rounding."""

import itertools
from collections.abc import Sequence

import numpy as np

from poisson_bart.base import Bools, Floats, Ints


def rounding_slack(low: Floats, high: Floats) -> Floats:
    """How far rounding can move a coordinate between `low` and `high`."""
    return 8 * np.finfo(np.float64).eps * np.maximum(np.abs(low), np.abs(high))


def locate(
    points: Floats, edges: Sequence[Floats], slack: Floats, usable: Bools | None = None
) -> Ints:
    """The (n, k) cells of points among k axes' edges. A point on a line takes the upper cell.

    If that cell is not `usable`, it takes a usable one that it also touches: an event on the
    border of a region then counts on the inner side.
    """

    def cells(some: Floats, side: int) -> Ints:
        return np.column_stack(
            [
                np.searchsorted(lines[1:-1], some[:, axis] + side * slack[axis], side="right")
                for axis, lines in enumerate(edges)
            ]
        )

    index = cells(points, +1)
    if usable is None:
        return index
    stranded = np.flatnonzero(~usable[tuple(index.T)])
    upper, lower = index[stranded], cells(points[stranded], -1)
    # Only axes with a point on a line offer a choice; trying all of 50 would never end.
    choices = [(True, False) if on_line else (False,) for on_line in (lower != upper).any(axis=0)]
    for step_down in itertools.product(*choices):
        neighbour = np.where(step_down, lower, upper)
        better = usable[tuple(neighbour.T)]
        index[stranded[better]] = neighbour[better]
    return index


def runs(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """Many ranges laid end to end: the range that each item belongs to, and the item."""
    owners = np.repeat(np.arange(len(starts)), lengths)
    return owners, np.arange(len(owners)) + (starts - np.cumsum(lengths) + lengths)[owners]


def pick(group: Ints, mass: Floats, wanted: Ints, rng: np.random.Generator) -> Ints:
    """For each wanted one of the rising groups, a member in proportion to its mass."""
    running = np.cumsum(mass / np.maximum(np.bincount(group, mass), 1e-300)[group])
    first, end = np.searchsorted(group, wanted), np.searchsorted(group, wanted, "right")
    return np.clip(
        np.searchsorted(running, running[end - 1] - rng.random(len(wanted))), first, end - 1
    )
