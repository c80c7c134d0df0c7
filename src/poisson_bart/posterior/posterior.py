"""What the kept draws say about the intensity, in the user's units."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, NamedTuple, Self

import numpy as np

from poisson_bart.base import Floats, Ints, distinct_rows, in_parallel, sums_by
from poisson_bart.diagnostics.intervals import check_level, hdi_of_sorted
from poisson_bart.domain import (
    Events,
    Repeats,
    Window,
    box_weights,
    count_table,
    find_repeats,
    row_weights,
)
from poisson_bart.options.settings import Settings
from poisson_bart.readers import rows_ahead
from poisson_bart.sampler.dispersion import DispersionDraws
from poisson_bart.sampler.intensity import EVERYWHERE, Intensity
from poisson_bart.sampler.marks import MarkDraws
from poisson_bart.sampler.supports.support import InWindow, Support
from poisson_bart.sampler.trees.draws import TreeDraws, trees_of


class Summary(NamedTuple):
    """Pointwise posterior mean, median and highest density interval."""

    mean: Floats
    median: Floats
    low: Floats
    high: Floats


def summary_of(pooled: Floats, level: float) -> Floats:
    """The rows of a `Summary` of (key, draw) values, which it sorts."""
    mean, count = pooled.mean(axis=1), pooled.shape[1]
    pooled.sort(axis=1)
    median = (pooled[:, (count - 1) // 2] + pooled[:, count // 2]) / 2
    return np.array([mean, median, *hdi_of_sorted(pooled, level)])


@dataclass(frozen=True, eq=False)
class Posterior(Intensity):
    """Draws of an intensity on its support. As an `Estimate` it stands for its posterior mean.

    `exact` are the `events` with made-up places for those that are not exact. They show roughly
    where events lie, and are never shown as data. A forecast has no events, but the fit of its
    `past`, whose draws pair up with its own.
    """

    support: Support
    settings: Settings
    events: Events
    exact: Events
    notes: tuple[str, ...] = ()
    past: "Posterior | None" = None

    @property
    def fitted(self) -> "Posterior":
        """The fit that has the events."""
        return self.past or self

    @property
    def in_window(self) -> InWindow:
        """The support; InputError if it has no window."""
        return self.support.in_window()

    @property
    def window(self) -> Window:
        return self.in_window.window

    @property
    def points(self) -> Floats:
        return self.exact.points

    @property
    def weights(self) -> Ints:
        """How many events each of `points` stands for."""
        return self.exact.weights

    @property
    def grid(self) -> int:
        return self.settings.number("grid")

    @property
    def trees(self) -> TreeDraws:
        return trees_of(self)

    def extra_variances(self, rows: Events, within: "Posterior | None" = None) -> Floats:
        """The (chain, draw, row) variances of the factors on rows of counts, if they have any.

        `within` may have only some of the draws, or a cut of the window.
        """
        if not (dispersion := (within or self).find(DispersionDraws)):
            return np.zeros((1, 1, 1))
        variances = np.moveaxis(dispersion.drawn, 0, 2)[..., rows.kinds] ** 2
        scales = row_weights(rows, (within or self).window) / self.fitted.row_exposures[rows.kinds]
        return variances / np.maximum(scales, 1e-30)

    @cached_property
    def row_exposures(self) -> Floats:
        """For each type, that of the average row of the `table`."""
        table = self.table
        assert table is not None
        return sums_by(table.kinds, row_weights(table, self.window)) / np.bincount(
            table.kinds
        ).clip(1)

    def over(self, **changes: Any) -> Self:
        """The same draws over another `window`, or other `covariates`."""
        return replace(self, support=replace(self.in_window, **changes))

    def of_type(self, position: int) -> Self:
        """It is made once, and so keeps its expected count."""
        made = vars(self).setdefault("_by_type", {})
        return made.get(position) or made.setdefault(position, self._of_type(position))

    def _of_type(self, position: int) -> Self:
        events, exact = (
            one.take(np.asarray(one.types) == position) for one in (self.events, self.exact)
        )
        window = self.window.of_type(position)
        own = self if window is self.window else self.over(window=window)
        past = self.past and self.past.of_type(position)
        return replace(own, events=events, exact=exact, shown=(position,), past=past)

    def all_seen(self) -> Self:
        """As if every district had been observed throughout."""
        zones = self.window.zones
        return self.over(window=self.window.with_zones(zones and zones.all_seen()))

    def of_places(self) -> Self:
        """The rate of distinct places, which is the intensity itself unless they repeat."""
        return replace(
            self, components=tuple(it for it in self.components if type(it) is not MarkDraws)
        )

    @cached_property
    def repeats(self) -> Repeats | None:
        if self.past:
            return self.past.repeats
        return find_repeats(self.events, self.window, True) if self.find(MarkDraws) else None

    @cached_property
    def table(self) -> Events | None:
        """The counts in all of the window's districts or steps, if events were recorded so.

        A forecast has the rows that would follow, with no counts.
        """
        if self.past:
            return self.past.table and rows_ahead(self.past.table, self.past.window, self.window)
        table = count_table(self.events, self.window, bool(self.find(DispersionDraws)))
        return table and table.take(np.isin(table.kinds, self.shown))

    def parameters(self) -> dict[str, Floats]:
        """The (chain, draw) values of the components' sampled hyperparameters."""
        names = self.support.names
        return {key: it for one in self.components for key, it in one.parameters(names).items()}

    def keys(self, points: Floats) -> Ints:
        """A row for each point. Points with one row have one intensity."""
        return self.support.keys(points)

    def values(self, keys: Ints) -> Floats:
        """The (key, chain, draw) intensities."""
        ends = np.cumsum([len(one.columns) for one in self.support.partitions])
        own = [*enumerate(np.split(keys, ends[:-1], axis=1)), (EVERYWHERE, keys)]
        return reduce(operator.iadd, (self.product(own, kind) for kind in self.shown))

    def iter_draws(self, points: Floats) -> Iterator[tuple[slice, Floats]]:
        """The (chain, draw, point) intensities, a bounded number of points at a time."""
        keys = self.keys(points)
        for part in self.slices(len(keys)):
            yield part, np.moveaxis(self.values(keys[part]), 0, 2)

    def draws(self, points: Floats) -> Floats:
        """The (chain, draw, point) intensities."""
        values = np.empty((self.chains, self.kept, len(points)))
        for part, some in self.iter_draws(points):
            values[..., part] = some
        return values

    def mean(self, points: Floats) -> Floats:
        return self._mean_in(self.keys(points))

    def intensity(self, points: Floats) -> Floats:
        """The mean, but with each type weighted by its share of the window's exposure."""
        if not (types := self.with_own_exposures()):
            return self.mean(points)
        seen = sum(one.mean(points) * np.exp(one.window.log_exposure(points)) for one in types)
        return seen / np.maximum(np.exp(self.window.log_exposure(points)), 1e-300)

    def with_own_exposures(self) -> list[Self]:
        """One for each type; none if they share their exposure."""
        if not self.type_names or self.window.of_type(0) is self.window:
            return []
        return [self.of_type(kind) for kind in self.shown]

    def median(self, points: Floats) -> Floats:
        return self.summarise(points).median

    def summarise(self, points: Floats, level: float = 0.95) -> Summary:
        return self.summarise_keys(self.keys(points), level)

    def summarise_keys(self, keys: Ints, level: float) -> Summary:
        check_level(level)
        return Summary(*self.reduce(keys, lambda pooled: summary_of(pooled, level)))

    def reduce(
        self,
        keys: Ints,
        statistic: Callable[[Floats], Floats],
        values: Callable[[Ints], Floats] | None = None,
    ) -> Floats:
        """A statistic that takes (key, draw) values to (..., key), once for equal keys.

        They are the intensities, unless `values` gives others.
        """
        distinct, inverse = distinct_rows(keys)
        count, at = self.chains * self.kept, values or self.values

        def of_part(part: slice) -> Floats:
            return statistic(at(distinct[part]).reshape(-1, count))

        parts = in_parallel(of_part, self.slices(len(distinct)))
        return np.concatenate([statistic(np.empty((0, count))), *parts], axis=-1)[..., inverse]

    def expected_count(self, box: Floats | None = None) -> Floats:
        """The (chain, draw) expected events in a box's part of the window, or in all of it."""
        return self._total.copy() if box is None else self.expected_counts(np.array([box]))[..., 0]

    @cached_property
    def _total(self) -> Floats:
        if len(self.shown) > 1:
            return np.sum([self.of_type(kind)._total for kind in self.shown], axis=0)
        return self.expected_count(self.window.bounds)

    def expected_counts(self, boxes: Floats, districts: Ints | None = None) -> Floats:
        """The (chain, draw, box) expected events."""
        return self.in_window.expected_counts(self, boxes, districts)

    def expected_in(self, rows: Events) -> Floats:
        """The (chain, draw, row) expected events of each row's type in its box or district."""
        found = np.empty((self.chains, self.kept, len(rows.points)))
        for kind in np.unique(rows.kinds).tolist():
            own = rows.take(chosen := rows.kinds == kind)
            found[..., chosen] = replace(self, shown=(kind,)).expected_counts(
                own.boxes, own.districts
            )
        return found

    def mean_rates(self, rows: Events) -> Floats:
        """The (chain, draw, row) mean rates, weighted by exposure; NaN where there is none."""
        weights = box_weights(self.window, rows.boxes, rows.districts) * self.window.replicates
        expected = self.expected_counts(rows.boxes, rows.districts)
        return expected / np.where(weights > 0, weights, np.nan)

    def counts(self, boxes: Floats) -> Floats:
        """The posterior mean of the expected events in each box."""
        if (counts := self.in_window.quick_counts(self._mean_in, boxes)) is not None:
            return counts
        parts = (self.expected_counts(boxes[part]) for part in self.slices(len(boxes)))
        return np.concatenate([np.empty(0), *(one.mean(axis=(0, 1)) for one in parts)])

    def marginal(self, axis: int) -> Floats:
        """The (chain, draw, segment) expected events per unit length of one axis."""
        return self.in_window.marginal(self, axis)

    def log_likelihood(self, points: Floats | None = None, scale: float = 1.0) -> Floats:
        """The (chain, draw) log density of a pattern under `scale` times the intensity."""
        points, weights = (self.points, self.weights) if points is None else (points, None)
        if types := self.with_own_exposures():
            summed = -scale * self.expected_count()
            for part in self.slices(len(points)):
                at = points[part]
                seen = sum(one.draws(at) * np.exp(one.window.log_exposure(at)) for one in types)
                summed += (np.log(scale * seen) * (1 if weights is None else weights[part])).sum(2)
            return summed
        segments, inverse = distinct_rows(self.keys(points))
        repeats = np.bincount(inverse, weights, len(segments))
        exposures = self.window.log_exposure(points) * (1 if weights is None else weights)
        summed = exposures.sum() - scale * self.expected_count()
        for part in self.slices(len(segments)):
            with np.errstate(divide="ignore"):
                summed += np.einsum(
                    "p,pcd->cd", repeats[part], np.log(scale * self.values(segments[part]))
                )
        return summed

    def leaves(self) -> Ints:
        """The (chain, draw, tree) b_h."""
        return (self.trees.forests.size + 1) // 2

    def _mean_in(self, keys: Ints) -> Floats:
        return self.reduce(keys, lambda pooled: pooled.mean(axis=1))
