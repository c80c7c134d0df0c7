"""Exact integrals of the rate over places and periods, draw by draw."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError, Ints
from poisson_bart.diagnostics.intervals import band_of, check_level, hdi
from poisson_bart.domain import MAX_OUTPUT_POINTS, Window, box_weights, check_limit, lattice, steady
from poisson_bart.options.outputs import Outputs
from poisson_bart.posterior.dependence import LEAST_RATE
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.readers import Periods

VALUES_AT_ONCE = 2**23
# By default a grid has about so many cells in all its periods, within these bounds on a side.
USUAL_CELLS, LEAST_SIDE, MOST_SIDE = 50_000, 20, 100


class Integrals(NamedTuple):
    """By (cell, period, draw). A rate weighs places by their mean exposure, and all times alike."""

    expected: Floats
    rates: Floats


Columns = dict[str, Floats]  # by (cell, period)


def integrals(posterior: Posterior, cells: Floats, periods: Periods) -> Iterator[Integrals]:
    """In (cell, d, 2) boxes, a bounded number at a time."""
    count, draws = len(periods.spans), posterior.chains * posterior.kept
    types = posterior.with_own_exposures() or [posterior]
    windows = [steady(one.window, periods.axis) for one in types]
    step = max(VALUES_AT_ONCE // (count * draws), 1)
    for first in range(0, len(cells), step):
        boxes = periods.boxes(cells[first : first + step])
        found = zip(*map(partial(_of_type, boxes), types, windows), strict=True)
        yield Integrals(*(reduce(np.add, each).reshape(-1, count, draws) for each in found))


def _of_type(boxes: Floats, posterior: Posterior, held: Window) -> tuple[Floats, Floats]:
    """By (box, draw). The rates are those in a window whose exposure is `held` steady."""

    def counts(own: Posterior) -> Floats:
        return np.moveaxis(own.expected_counts(boxes), 2, 0).reshape(len(boxes), -1)

    expected, weights = counts(posterior), box_weights(held, boxes) * held.replicates
    plain = expected if held is posterior.window else counts(posterior.over(window=held))
    return expected, plain / np.where(weights > 0, weights, np.nan)[:, None]


def summarised(
    posterior: Posterior, cells: Floats, periods: Periods, summary: Callable[[Integrals], Columns]
) -> Columns:
    parts = [summary(some) for some in integrals(posterior, cells, periods)]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def rate_summary(found: Integrals, level: float, threshold: float | None = None) -> Columns:
    means, (low, high) = found.rates.mean(axis=2), hdi(found.rates, level)
    columns = {"rate": means, "rate_low": low, "rate_high": high}
    if threshold is not None:
        columns["exceedance"] = (found.rates > threshold).mean(axis=2) + 0 * means
    return columns | {"expected": found.expected.mean(axis=2)}


def change_summary(found: Integrals, level: float) -> Columns:
    """The second period's rate over the first's. Draws with no change count half as a rise."""
    before, after = np.split(np.maximum(found.rates, LEAST_RATE), 2, axis=1)
    ratios = after / before
    chances = (np.sign((ratios - 1).round(9)).mean(axis=2) + 1) / 2
    middle, low, high = band_of(ratios, level)
    return {"ratio": middle, "low": low, "high": high, "chance_of_rise": chances}


class Grid(NamedTuple):
    """The cells of a grid over the axes of place that have any exposure, over all the time."""

    shape: tuple[int, ...]
    positions: Ints  # flat
    boxes: Floats


def grid_over(window: Window, periods: Periods, resolution: int | None) -> Grid:
    places = max(window.dimension - 1, 1)
    usual = np.clip((USUAL_CELLS / len(periods.spans)) ** (1 / places), LEAST_SIDE, MOST_SIDE)
    side = int(usual) // 10 * 10 if resolution is None else Outputs.check("resolution", resolution)
    size, advice = min(side, 10**9) ** places * len(periods.spans), "lower the resolution"
    check_limit(
        size, MAX_OUTPUT_POINTS, "cells in all periods", f"{advice}, or take longer periods"
    )
    shape = tuple(1 if axis == periods.axis else side for axis in range(window.dimension))
    lines = [window.edges(axis, count) for axis, count in enumerate(shape)]
    boxes = np.stack(
        [lattice([it[:-1] for it in lines]), lattice([it[1:] for it in lines])], axis=2
    )
    weights = box_weights(window, boxes)
    positions = np.flatnonzero(weights > 0)
    return Grid(shape, positions, boxes[positions])


class GridInTime(NamedTuple):
    """Columns over the cells of a grid: in each period, or for the change between two."""

    window: Window
    periods: Periods
    grid: Grid
    columns: Columns
    level: float
    is_forecast: bool

    def images(self, name: str) -> Floats:
        """The (period, north, east) values from the south, NaN outside."""
        (east, north), values = self.window.plane or (0, 1), self.columns[name]
        images = np.full((values.shape[1], np.prod(self.grid.shape)), np.nan)
        images[:, self.grid.positions] = values.T
        images = images.reshape(-1, *self.grid.shape)
        return images.transpose(0, self.periods.axis + 1, north + 1, east + 1)[:, 0]


def rates_on_grid(
    posterior: Posterior,
    periods: Periods,
    resolution: int | None,
    level: float,
    threshold: float | None = None,
) -> GridInTime:
    return _on_grid(
        posterior, periods, resolution, level, partial(rate_summary, threshold=threshold)
    )


def change_on_grid(
    posterior: Posterior, pair: Periods, resolution: int | None, level: float
) -> GridInTime:
    return _on_grid(posterior, pair, resolution, level, change_summary)


def _on_grid(
    posterior: Posterior,
    periods: Periods,
    resolution: int | None,
    level: float,
    summary: Callable[..., Columns],
) -> GridInTime:
    check_level(level)
    if posterior.window.dimension == 1:
        raise InputError("a resolution is for a fit with place, and this one has time alone")
    grid = grid_over(posterior.window, periods, resolution)
    columns = summarised(posterior, grid.boxes, periods, partial(summary, level=level))
    return GridInTime(posterior.window, periods, grid, columns, float(level), bool(posterior.past))
