"""A fit's estimates at the pixels of a map, a strip at a time."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError, Ints
from poisson_bart.domain import Stack, thin_parts
from poisson_bart.measures.risk import Risk, compared
from poisson_bart.posterior.beyond import Beyond
from poisson_bart.posterior.posterior import Posterior, Summary, summary_of
from poisson_bart.readers import percent, to_window
from .risks import RISK_COLUMNS, risk_summary
from .spaces import TableSpace, WindowSpace

PIXELS_AT_ONCE = 2**18
# Past so many values, a map of covariates takes fewer draws, but never fewer than these.
MOST_VALUES, LEAST_DRAWS = 1.5e9, 300


class Wanted(NamedTuple):
    """What a map shows: a rate, or with `against` a relative risk."""

    level: float = 0.95
    threshold: float | None = None
    type: str | None = None
    against: str | None = None
    normalised: bool = False
    period: Any = None
    change: Any = None


class Pixels:
    """The bands of a map. It counts what it meets on the way, for the remarks."""

    def __init__(
        self,
        posterior: Posterior,
        space: WindowSpace | TableSpace,
        stack: Stack,
        wanted: Wanted,
        is_new: bool = False,
        is_elsewhere: bool = False,
    ) -> None:
        self._all_draws = posterior.chains * posterior.kept
        size = np.prod(stack.shape, dtype=float) * bool(posterior.support.variables)
        step = min(math.ceil(size * self._all_draws / MOST_VALUES), self._all_draws // LEAST_DRAWS)
        self._posterior = few = posterior.select(slice(None, None, max(step, 1)))
        self._space, self._stack, self._wanted = space, stack, wanted
        self._is_new, self._is_elsewhere = is_new, is_elsewhere and space.has_window
        self.draws, is_risk = few.chains * few.kept, wanted.against is not None
        compared(few, wanted.type, wanted.against)  # It refuses unknown types.
        self._scale = Risk(few, *wanted[2:5]).scale if is_risk else None
        self.units = (
            dict.fromkeys(RISK_COLUMNS, "")
            if is_risk
            else dict.fromkeys(Summary._fields, space.rate_unit)
        )
        self.units |= {"exceedance": "chance"} if wanted.threshold is not None else {}
        self._estimates = len(self.units)
        self.units |= {"extrapolation": "covariates beyond those fitted"} if is_new else {}
        self.units |= {"outside_window": ""} if self._is_elsewhere else {}
        self._beyond = Beyond(few) if self._is_elsewhere else None
        self._extrapolated = Counter[str]()
        self._shown = self._blank = self._outside = 0

    def strips(self) -> Iterator[Floats]:
        """The (band, row, column) values, from the north."""
        window, shape = self._stack.window, self._stack.shape
        east, north = window.plane or (0, 1)
        cells, places = thin_parts(window, (shape[0], shape[1]))
        thin, first = np.unique(np.ravel_multi_index(tuple(cells.T), shape), return_index=True)
        rows, strides = np.arange(shape[north])[::-1], (shape[1], 1)
        for some in np.array_split(
            rows, min(math.ceil(np.prod(shape) / PIXELS_AT_ONCE), len(rows))
        ):
            pixels = np.add.outer(
                some * strides[north], np.arange(shape[east]) * strides[east]
            ).ravel()
            points = self._stack.centres(pixels)
            is_thin = np.isin(pixels, thin) & ~window.contains(points)
            points[is_thin] = places[first[np.searchsorted(thin, pixels[is_thin])]]
            yield self.at(points).reshape(-1, len(some), shape[east])
        if not self._shown:
            raise InputError("no pixel of the map has data in all the covariates")

    def at(self, points: Floats) -> Floats:
        """The (band, point) values at points of the stack's window."""
        stack, posterior = self._stack, self._posterior
        bands, table = np.full((len(self.units), len(points)), np.nan), stack.at(points)
        is_shown = stack.window.contains(points)
        if self._space.has_window:
            points = to_window(points, stack.window.crs, window := posterior.window)
            is_inside = window.contains(points)
            if window.exposure and window.exposure.implied:  # It is zero where data were lacking.
                is_inside[is_inside] = window.log_exposure(points[is_inside]) > -np.inf
            is_shown &= is_inside | self._is_elsewhere
        has_data = np.isfinite(table).all(axis=1)
        self._blank += int((is_shown & ~has_data).sum())
        shown = np.flatnonzero(is_shown & has_data)
        self._shown += len(shown)
        values = dict(zip((it.name for it in stack.covariates), table[shown].T, strict=True))
        beyond = np.zeros(len(shown))
        for name, own in values.items() if self._is_new else ():
            seen = self._space.fitted[name]
            beyond += (is_beyond := seen.is_beyond(own))
            self._extrapolated[name] += int(is_beyond.sum())
            values[name] = seen.acting(own)
        if self._space.has_window:
            keys, rings = self._keys(points[shown], is_inside[shown], values)
        else:
            keys = posterior.keys(np.column_stack([values[it] for it in posterior.support.names]))
            rings = np.full(len(shown), -1)
        for ring in np.unique(rings).tolist():
            bands[: self._estimates, shown[rings == ring]] = self._summary(
                ring, keys[rings == ring]
            )
        self._outside += int((rings >= 0).sum())
        for band, marks in zip(bands[self._estimates :], (beyond, rings >= 0), strict=False):
            band[shown] = marks
        return bands

    def _keys(self, points: Floats, is_inside: Any, values: dict[str, Floats]) -> tuple[Ints, Ints]:
        """And each point's ring of distance from the window, or -1 within it."""
        support, rings = self._posterior.in_window, np.full(len(points), -1)
        if not values:
            return support.keys(points), rings
        (tiling,), leaves = support.tilings, np.empty(len(points), np.int64)
        leaves[is_inside] = tiling.leaves_at(support.window, points[is_inside])
        if self._beyond:
            leaves[~is_inside], rings[~is_inside] = self._beyond.nearest(points[~is_inside])
        kept = {one.name: one.at(points) for one in support.covariates if one.name not in values}
        return tiling.keys_of(leaves, values | kept), rings

    def _summary(self, ring: int, keys: Ints) -> Floats:
        level, threshold, kind, against = self._wanted[:4]

        def statistic(draws: Floats) -> Floats:
            if self._scale is not None:
                return risk_summary(draws / self._scale, level, threshold)
            chances = [] if threshold is None else [(draws > threshold).mean(axis=1)]
            return np.array([*summary_of(draws, level), *chances])

        posterior = self._beyond.at(ring) if self._beyond and ring >= 0 else self._posterior
        shown = (
            compared(posterior, kind, None)[0]
            if against is None
            else Risk(posterior, kind, against)
        )
        return shown.reduce(keys, statistic)

    def remarks(self) -> tuple[list[str], list[str]]:
        """Notes and doubts. Those on each covariate are said as a reader's are."""
        shown, blank, outside = self._shown, self._blank, self._outside
        for one in self._stack.covariates:
            if count := self._extrapolated[one.name]:
                self._space.fitted[one.name].doubt(f"on {percent(count / shown)} of the map")
        notes = [f"Pixels left blank, where a covariate has no data: {blank:,}."] * bool(blank)
        notes += [
            f"{percent(outside / shown)} of the map lies outside the window. There the effect of "
            "place is unknown, so the intervals widen and the mean rises; read the median."
        ] * bool(outside)
        fewer = (
            f"So large a map takes {self.draws:,} of the {self._all_draws:,} draws. That can move "
            f"its intervals' ends by about {0.7 / math.sqrt(self.draws):.0%} of their width."
        )
        return notes, [fewer] * (self.draws < self._all_draws)
