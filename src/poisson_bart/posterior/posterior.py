"""What the kept draws say about the intensity, in the user's units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from poisson_bart.base.arrays import Floats, Ints, distinct_rows
from poisson_bart.diagnostics.intervals import check_level, hdi_of_sorted
from poisson_bart.domain.window import Window
from poisson_bart.posterior.forests import Forests, products_at
from poisson_bart.posterior.integrals import box_masses, count_joint_cells
from poisson_bart.posterior.predictive import draw_pattern
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.support import Support, new_support
from poisson_bart.sampler.trees import LEAF

PARAMETERS = ("alpha", "beta", "gamma", "delta")
VALUES_AT_ONCE = 2**21
MAX_GRID_CELLS_TO_SUM = 2**16


class Summary(NamedTuple):
    """Pointwise posterior mean, median and highest density interval."""

    mean: Floats
    median: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws of the trees. As an `Estimate` it stands for its posterior mean.

    `trace` holds each of PARAMETERS by (chain, draw), on the unit cube's scale, and `sweeps` the
    iteration of each draw.
    """

    window: Window
    settings: Settings
    points: Floats
    forests: Forests
    sweeps: Ints
    trace: dict[str, Floats]
    notes: tuple[str, ...] = ()

    @property
    def chains(self) -> int:
        return self.forests.start.shape[0]

    @property
    def kept(self) -> int:
        """Draws a chain."""
        return self.forests.start.shape[1]

    @property
    def grid(self) -> int:
        return self.settings.number("grid")

    def select(self, draws: slice = slice(None), chains: slice = slice(None)) -> "Posterior":
        """The same fit with some of its draws."""
        start, size = (
            places[chains, draws].copy() for places in (self.forests.start, self.forests.size)
        )
        return replace(
            self,
            forests=replace(self.forests, start=start, size=size),
            sweeps=self.sweeps[draws],
            trace={name: values[chains, draws] for name, values in self.trace.items()},
        )

    def iter_draws(self, points: Floats) -> Iterator[tuple[slice, Floats]]:
        """The (chain, draw, point) intensities, a bounded number of points at a time."""
        for part, values in self._in_parts(self.window.cell_index(points, self.grid)):
            yield part, np.moveaxis(values, 0, 2)

    def draws(self, points: Floats) -> Floats:
        """The (chain, draw, point) intensities."""
        values = np.empty((self.chains, self.kept, len(points)))
        for part, some in self.iter_draws(points):
            values[..., part] = some
        return values

    def mean(self, points: Floats) -> Floats:
        segments, inverse = distinct_rows(self.window.cell_index(points, self.grid))
        return self._mean_in(segments)[inverse]

    intensity = mean

    def median(self, points: Floats) -> Floats:
        return self.summarise(points).median

    def hdi(self, points: Floats, level: float = 0.95) -> tuple[Floats, Floats]:
        return self.summarise(points, level)[2:]

    def summarise(self, points: Floats, level: float = 0.95) -> Summary:
        check_level(level)
        segments, inverse = distinct_rows(self.window.cell_index(points, self.grid))
        table, count = np.empty((4, len(segments))), self.chains * self.kept
        for part, values in self._in_parts(segments):
            pooled = values.reshape(len(values), count)
            table[0, part] = pooled.mean(axis=1)
            pooled.sort(axis=1)
            table[1, part] = (pooled[:, (count - 1) // 2] + pooled[:, count // 2]) / 2
            table[2:, part] = hdi_of_sorted(pooled, level)
        return Summary(*table[:, inverse])

    def expected_count(self, box: Floats | None = None) -> Floats:
        """The (chain, draw) expected events in a box's part of the window, or in all of it."""
        return self.expected_counts(np.array([self.window.bounds if box is None else box]))[..., 0]

    def expected_counts(self, boxes: Floats) -> Floats:
        """The (chain, draw, box) expected events."""
        lines = self._in_grid_lines(boxes)
        if self.window.is_box:
            return box_masses(self.forests, self._support(), self.grid, lines)
        # Part of a grid cell need not have its share of the cell's weight, so each box has its own.
        lines[:, list(self.window.weighted_axes)] = 0, self.grid
        counts = np.empty((self.chains, self.kept, len(boxes)))
        for place, box in enumerate(boxes):
            masses = box_masses(self.forests, self._support(box), self.grid, lines[[place]])
            counts[..., place] = masses[..., 0]
        return counts

    def counts(self, boxes: Floats) -> Floats:
        """The posterior mean of the expected events in each box."""
        window, shape = self.window, (self.grid,) * self.window.dimension
        fully_weighted = len(window.weighted_axes) == window.dimension
        if fully_weighted and len(boxes) > 4 and np.prod(shape) <= MAX_GRID_CELLS_TO_SUM:
            means = self._mean_in(np.argwhere(np.ones(shape))).reshape(shape)
            cell = window.replicates * window.box_volume / means.size
            weights = (window.cell_weights(self.grid, box) for box in boxes)
            return cell * np.array([(means * table[1]).sum() for table in weights if table])
        step = max(1, VALUES_AT_ONCE // (self.chains * self.kept))
        counts = np.empty(len(boxes))
        for first in range(0, len(boxes), step):
            part = slice(first, first + step)
            counts[part] = self.expected_counts(boxes[part]).mean(axis=(0, 1))
        return counts

    def marginal(self, axis: int) -> Floats:
        """The (chain, draw, segment) expected events per unit length of one axis."""
        length = (self.window.high[axis] - self.window.low[axis]) / self.grid
        slabs = np.tile([0.0, self.grid], (self.grid, self.window.dimension, 1))
        slabs[:, axis] = np.arange(self.grid)[:, None] + [0, 1]
        return box_masses(self.forests, self._support(), self.grid, slabs) / length

    def log_likelihood(self, points: Floats | None = None, scale: float = 1.0) -> Floats:
        """The (chain, draw) log density of a pattern under `scale` times the intensity."""
        points = self.points if points is None else points
        segments, inverse = distinct_rows(self.window.cell_index(points, self.grid))
        repeats = np.bincount(inverse, minlength=len(segments))
        summed = self.window.log_exposure(points).sum() - scale * self.expected_count()
        for part, values in self._in_parts(segments):
            with np.errstate(divide="ignore"):
                summed += np.einsum("p,pcd->cd", repeats[part], np.log(scale * values))
        return summed

    def joint_cells(self) -> Floats:
        """The (chain, draw) k_g: non-empty intersections of one leaf from each tree."""
        whole_box = new_support(self.window.dimension, self.grid, None, 1.0)
        return count_joint_cells(self.forests, whole_box, self.grid)

    def leaves(self) -> Ints:
        """The (chain, draw, tree) b_h."""
        return (self.forests.size + 1) // 2

    def rules(self) -> Ints:
        """The (chain, draw, dimension) rules, summed over the trees."""
        columns, draws = self.window.dimension + 1, self.chains * self.kept
        draw = np.repeat(np.arange(draws), self.forests.size.sum(axis=2).ravel())
        places = draw * columns + self.forests.dim[self.forests.nodes()] - LEAF
        table = np.bincount(places, minlength=draws * columns)
        return table.reshape(self.chains, self.kept, columns)[..., 1:]

    def root_dimensions(self) -> Ints:
        """The (chain, draw, tree) dimension of the root's rule; -1 for a lone leaf."""
        return self.forests.dim[self.forests.start].astype(np.int64)

    def simulate(self, chain: int, draw: int, rng: np.random.Generator) -> Floats:
        """An (n, d) pattern from one draw."""
        one = self.select(slice(draw, draw + 1), slice(chain, chain + 1))
        return draw_pattern(one.forests, self.window, self.grid, rng)

    def _in_parts(self, segments: Ints) -> Iterator[tuple[slice, Floats]]:
        """The (point, chain, draw) intensities in grid cells."""
        step = max(8, VALUES_AT_ONCE // (self.chains * self.kept) // 8 * 8)
        for first in range(0, len(segments), step):
            part = slice(first, min(first + step, len(segments)))
            values = products_at(self.forests, segments[part])
            yield part, np.divide(values, self.window.box_volume, out=values)

    def _mean_in(self, segments: Ints) -> Floats:
        means = np.empty(len(segments))
        for part, values in self._in_parts(segments):
            means[part] = values.reshape(len(values), -1).mean(axis=1)
        return means

    def _support(self, within: Floats | None = None) -> Support:
        weights = self.window.cell_weights(self.grid, within)
        return new_support(self.window.dimension, self.grid, weights, self.window.replicates)

    def _in_grid_lines(self, boxes: Floats) -> Floats:
        corners = self.window.to_unit(np.swapaxes(np.asarray(boxes, np.float64), 1, 2))
        return np.swapaxes(np.clip(corners, 0, 1), 1, 2) * self.grid
