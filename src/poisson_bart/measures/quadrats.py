"""Equal boxes that tile a window, and the events observed and expected in them."""

import math
from collections.abc import Sequence

import numpy as np

from poisson_bart.base import Floats, InputError, check_whole
from poisson_bart.domain import (
    Window,
    as_events,
    cell_means,
    check_limit,
    grid_means,
    locate,
    rounding_slack,
)
from poisson_bart.domain.shapes import lattice
from poisson_bart.simulation.integrals import Intensity, quadrature

MAX_QUADRATS = 1_000_000

_QUADRATURE_NODES = 2**14
_LEAST_NODES_A_QUADRAT = 16
_SLIVER = 1e-9


class Quadrats:
    """`total` equal boxes, as many along each axis; or a grid of the given `shape`.

    `boxes` is (B, d, 2), the last axis running fastest. It leaves out those in which nothing can
    be observed: outside the region, or without exposure.
    """

    def __init__(
        self, window: Window, total: int | None = None, shape: Sequence[int] | None = None
    ) -> None:
        self.window = window
        self.shape = _checked_shape(window.dimension, total, shape)
        self.edges = [
            np.linspace(low, high, count + 1)
            for (low, high), count in zip(window.bounds, self.shape, strict=True)
        ]
        # Rounding leaves slivers beyond a border that runs along a quadrat's side.
        self._observable = _cell_masses(window, self.edges) > 0
        if window.region is not None:
            inside = _cell_masses(window, self.edges, with_exposure=False)
            self._observable &= inside > _SLIVER * inside.max()
        lows = lattice([lines[:-1] for lines in self.edges])
        highs = lattice([lines[1:] for lines in self.edges])
        self.boxes = np.stack([lows, highs], axis=-1)[self._observable.ravel()]

    def observed(self, points: Floats) -> Floats:
        """The events in each quadrat; one on a line between two goes to the upper."""
        return self.totals(as_events(points, self.window), None)

    def integrate(self, function: Intensity, grid: int = 100) -> Floats:
        """Expected events under an intensity known only pointwise, such as a posterior median.

        In one and two dimensions this is exact for a function that is constant on `grid` equal
        segments an axis. In more, it is by quasi-Monte Carlo.
        """
        if self.window.dimension > 2:
            nodes = max(_LEAST_NODES_A_QUADRAT, _QUADRATURE_NODES // len(self.boxes))
            return quadrature(function, self.window, self.boxes, nodes)
        lines = []
        for (low, high), count in zip(self.window.bounds, self.shape, strict=True):
            # Whole numbers, so that lines which the two grids share are not doubled by rounding.
            ticks = np.union1d(np.arange(count + 1) * grid, np.arange(grid + 1) * count)
            lines.append(low + (high - low) * ticks / (grid * count))
        masses = _cell_masses(self.window, lines).ravel()
        centres = lattice([(ends[:-1] + ends[1:]) / 2 for ends in lines])[masses > 0]
        return self.totals(centres, masses[masses > 0] * function(centres))

    def totals(self, points: Floats, weights: Floats | None) -> Floats:
        """The sum in each quadrat of the weights, or of 1, of points that lie in the window."""
        slack = rounding_slack(self.window.low, self.window.high)
        usable = None if self._observable.all() else self._observable
        cells = np.ravel_multi_index(tuple(locate(points, self.edges, slack, usable).T), self.shape)
        totals = np.bincount(cells, weights, self._observable.size).astype(np.float64)
        if weights is None and totals[~self._observable.ravel()].any():
            raise InputError("some events lie where the exposure is zero")
        return totals[self._observable.ravel()]


def _checked_shape(
    dimension: int, total: int | None, shape: Sequence[int] | None
) -> tuple[int, ...]:
    if (total is None) == (shape is None):
        raise InputError("quadrats need either a total or a shape")
    numbers: list[object] = [total] if shape is None else list(shape)
    counts = [check_whole("a number of quadrats", count, least=1) for count in numbers]
    check_limit(math.prod(counts), MAX_QUADRATS, "quadrats", "use fewer")
    if shape is not None:
        if len(counts) != dimension:
            raise InputError(f"the shape of the quadrats needs {dimension} number(s), not {counts}")
        return tuple(counts)
    side = round(counts[0] ** (1 / dimension))
    if side**dimension != total:
        raise InputError(
            f"{total} quadrats cannot be laid out equally along {dimension} axes; "
            f"the nearest number that can is {side**dimension}"
        )
    return (side,) * dimension


def _cell_masses(window: Window, lines: Sequence[Floats], with_exposure: bool = True) -> Floats:
    """The events that an intensity of 1 would give in each cell between `lines`."""
    shape = [len(ends) - 1 for ends in lines]
    masses = lattice([np.diff(ends) for ends in lines]).prod(axis=1).reshape(shape)
    if not window.is_box:
        axes = window.weighted_axes
        own = {axis: lines[axis] for axis in axes}
        if with_exposure:
            means = grid_means(window, own, window.bounds)
        else:
            means = cell_means(own, window.bounds, window.region, None)
        masses *= np.expand_dims(means, [a for a in range(window.dimension) if a not in axes])
    return masses * window.replicates
