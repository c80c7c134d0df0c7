"""What the kept draws say about the intensity, in the user's units."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from poisson_bart.base.arrays import Floats, Ints, distinct_rows
from poisson_bart.base.threads import in_parallel
from poisson_bart.diagnostics.intervals import check_level, hdi_of_sorted
from poisson_bart.domain.events import Events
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
    iteration of each draw. `exact` are the `events`, with rounded ones spread over their steps.
    """

    window: Window
    settings: Settings
    events: Events
    exact: Events
    forests: Forests
    sweeps: Ints
    trace: dict[str, Floats]
    notes: tuple[str, ...] = ()

    @property
    def points(self) -> Floats:
        return self.exact.points

    @property
    def point_names(self) -> tuple[str, ...]:
        """What the columns of points hold."""
        return self.window.names

    @property
    def weights(self) -> Ints:
        """How many events each of `points` stands for."""
        return self.exact.weights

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

    def select(self, draws: slice = slice(None), chains: slice = slice(None)) -> Self:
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

    def parameters(self) -> dict[str, Floats]:
        """The (chain, draw) values of those of the prior's parameters that were sampled."""
        return {name: drawn for name, drawn in self.trace.items() if np.ptp(drawn) > 0}

    def anywhere(self, tries: int, rng: np.random.Generator) -> Floats:
        """Those of so many uniform points in the bounding box that fall in the window."""
        points = self.window.from_unit(rng.random((tries, self.window.dimension)))
        return points[self.window.contains(points)]

    def keys(self, points: Floats) -> Ints:
        """A row for each point. Points with one row have one intensity."""
        return self.window.cell_index(points, self.grid)

    def values(self, keys: Ints) -> Floats:
        """The (key, chain, draw) intensities."""
        values = products_at(self.forests, keys)
        return np.divide(values, self.window.box_volume, out=values)

    def slices(self, length: int) -> list[slice]:
        """Parts of a range whose draws are a bounded number of values."""
        step = max(8, VALUES_AT_ONCE // (self.chains * self.kept) // 8 * 8)
        return [slice(first, min(first + step, length)) for first in range(0, length, step)]

    def iter_draws(self, points: Floats) -> Iterator[tuple[slice, Floats]]:
        """The (chain, draw, point) intensities, a bounded number of points at a time."""
        for part, values in self._in_parts(self.keys(points)):
            yield part, np.moveaxis(values, 0, 2)

    def draws(self, points: Floats) -> Floats:
        """The (chain, draw, point) intensities."""
        values = np.empty((self.chains, self.kept, len(points)))
        for part, some in self.iter_draws(points):
            values[..., part] = some
        return values

    def mean(self, points: Floats) -> Floats:
        return self._mean_in(self.keys(points))

    intensity = mean

    def median(self, points: Floats) -> Floats:
        return self.summarise(points).median

    def hdi(self, points: Floats, level: float = 0.95) -> tuple[Floats, Floats]:
        return self.summarise(points, level)[2:]

    def summarise(self, points: Floats, level: float = 0.95) -> Summary:
        return self.summarise_keys(self.keys(points), level)

    def summarise_keys(self, keys: Ints, level: float) -> Summary:
        check_level(level)
        count = self.chains * self.kept

        def summary(pooled: Floats) -> Floats:
            mean = pooled.mean(axis=1)
            pooled.sort(axis=1)
            median = (pooled[:, (count - 1) // 2] + pooled[:, count // 2]) / 2
            return np.array([mean, median, *hdi_of_sorted(pooled, level)])

        return Summary(*self.reduce(keys, summary))

    def reduce(self, keys: Ints, statistic: Callable[[Floats], Floats]) -> Floats:
        """A statistic that takes (key, draw) intensities to (..., key), once for equal keys."""
        distinct, inverse = distinct_rows(keys)
        count = self.chains * self.kept

        def of_part(part: slice) -> Floats:
            return statistic(self.values(distinct[part]).reshape(-1, count))

        parts = in_parallel(of_part, self.slices(len(distinct)))
        return np.concatenate([statistic(np.empty((0, count))), *parts], axis=-1)[..., inverse]

    def expected_count(self, box: Floats | None = None) -> Floats:
        """The (chain, draw) expected events in a box's part of the window, or in all of it."""
        return self._total.copy() if box is None else self.expected_counts(np.array([box]))[..., 0]

    @cached_property
    def _total(self) -> Floats:
        return self.expected_count(self.window.bounds)

    def expected_counts(self, boxes: Floats) -> Floats:
        """The (chain, draw, box) expected events."""
        lines = self._in_grid_lines(boxes)
        if self.window.is_box:
            return self._masses(self._support(), lines)
        # Part of a grid cell need not have its share of the cell's weight, so each box has its own.
        lines[:, list(self.window.weighted_axes)] = 0, self.grid
        counts = np.empty((self.chains, self.kept, len(boxes)))
        for place, box in enumerate(boxes):
            masses = self._masses(self._support(box), lines[[place]])
            counts[..., place] = masses[..., 0]
        return counts

    def counts(self, boxes: Floats) -> Floats:
        """The posterior mean of the expected events in each box."""
        if (counts := self._mean_counts(boxes)) is not None:
            return counts
        means = [
            self.expected_counts(boxes[part]).mean(axis=(0, 1)) for part in self.slices(len(boxes))
        ]
        return np.concatenate([np.empty(0), *means])

    def _mean_counts(self, boxes: Floats) -> Floats | None:
        """From the mean in each grid cell, where that is quicker than a pass for each box."""
        window, shape = self.window, (self.grid,) * self.window.dimension
        fully_weighted = len(window.weighted_axes) == window.dimension
        if not fully_weighted or len(boxes) <= 4 or np.prod(shape) > MAX_GRID_CELLS_TO_SUM:
            return None
        means = self._mean_in(np.argwhere(np.ones(shape))).reshape(shape)
        cell = window.replicates * window.box_volume / means.size
        weights = (window.cell_weights(self.grid, box) for box in boxes)
        return cell * np.array([(means * table[1]).sum() for table in weights if table])

    def steps(self) -> Floats:
        """In one dimension, the edges between which the intensity is constant."""
        return self.window.edges(0, self.grid)

    def finest_cells(self) -> Floats:
        """On each axis, the least width over which the intensity can change."""
        return (self.window.high - self.window.low) / self.grid

    def marginal(self, axis: int) -> Floats:
        """The (chain, draw, segment) expected events per unit length of one axis."""
        length = (self.window.high[axis] - self.window.low[axis]) / self.grid
        slabs = np.tile([0.0, self.grid], (self.grid, self.window.dimension, 1))
        slabs[:, axis] = np.arange(self.grid)[:, None] + [0, 1]
        return self._masses(self._support(), slabs) / length

    def log_likelihood(self, points: Floats | None = None, scale: float = 1.0) -> Floats:
        """The (chain, draw) log density of a pattern under `scale` times the intensity."""
        points, weights = (self.points, self.weights) if points is None else (points, None)
        segments, inverse = distinct_rows(self.keys(points))
        repeats = np.bincount(inverse, weights, len(segments))
        summed = (
            self.window.log_exposure(points) * (1 if weights is None else weights)
        ).sum() - scale * self.expected_count()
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

    def rule_axes(self) -> Ints:
        """The axis of each of the trees' dimensions, or -1 if it has none."""
        return np.arange(self.window.dimension)

    def rules(self) -> Ints:
        """The (chain, draw, axis) rules, summed over the trees."""
        columns, draws = self.window.dimension + 1, self.chains * self.kept
        draw = np.repeat(np.arange(draws), self.forests.size.sum(axis=2).ravel())
        axes = np.append(self.rule_axes(), LEAF)[self.forests.dim[self.forests.nodes()]]
        table = np.bincount(draw * columns + axes - LEAF, minlength=draws * columns)
        return table.reshape(self.chains, self.kept, columns)[..., 1:]

    def root_dimensions(self) -> Ints:
        """The (chain, draw, tree) axis of the root's rule; -1 for a lone leaf."""
        return np.append(self.rule_axes(), LEAF)[self.forests.dim[self.forests.start]]

    def simulate(self, chain: int, draw: int, rng: np.random.Generator) -> Floats:
        """An (n, d) pattern from one draw."""
        return self.simulate_types(chain, draw, rng).points

    def simulate_types(self, chain: int, draw: int, rng: np.random.Generator) -> Events:
        """As `simulate`, with each event's type if there are types."""
        one = self.select(slice(draw, draw + 1), slice(chain, chain + 1))
        return Events(draw_pattern(one.forests, self.window, self.grid, rng))

    def simulate_each(self, rng: np.random.Generator) -> Iterator[Events]:
        """A pattern from each draw of a fit with few, chain after chain."""
        for chain, draw in np.ndindex(self.chains, self.kept):
            yield self.simulate_types(chain, draw, rng)

    def _in_parts(self, keys: Ints) -> Iterator[tuple[slice, Floats]]:
        return ((part, self.values(keys[part])) for part in self.slices(len(keys)))

    def _mean_in(self, keys: Ints) -> Floats:
        return self.reduce(keys, lambda pooled: pooled.mean(axis=1))

    def _masses(self, support: Support, lines: Floats) -> Floats:
        return box_masses(self.forests, support, self.grid, lines)

    def _support(self, within: Floats | None = None) -> Support:
        weights = self.window.cell_weights(self.grid, within)
        return new_support(self.window.dimension, self.grid, weights, self.window.replicates)

    def _in_grid_lines(self, boxes: Floats) -> Floats:
        corners = self.window.to_unit(np.swapaxes(np.asarray(boxes, np.float64), 1, 2))
        return np.swapaxes(np.clip(corners, 0, 1), 1, 2) * self.grid
