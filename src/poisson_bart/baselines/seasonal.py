"""A forecast of counts from the same season of the past: each area's rate times the season's."""

import numpy as np

from poisson_bart.base import SECONDS_IN, Floats, InputError, Ints, sums_by
from poisson_bart.domain import Events, Window, row_weights

DRAWS, MOST_SEASONS = 2_000, 60


def counts_in(events: Events, area: Ints, spans: Floats, axis: int, areas: int) -> Floats:
    """The (area, span) events. A row that a span cuts is shared out by its time."""
    low, high = events.boxes[:, axis].T
    widths, found = high - low, np.empty((areas, len(spans)))
    for column, (start, end) in zip(found.T, spans, strict=True):
        overlaps = np.maximum(np.minimum(high, end) - np.maximum(low, start), 0)
        shares = np.divide(overlaps, widths, 1.0 * ((start <= low) & (low < end)), where=widths > 0)
        column[:] = sums_by(area, events.weights * shares, areas)
    return found


def rows_in(cells: Events, spans: Floats, axis: int) -> Events:
    """Each of these areas in each span, the spans running fastest."""
    rows = cells.take(np.repeat(np.arange(len(cells.points)), len(spans)))
    assert rows.widths is not None
    rows.points[:, axis] = np.tile(spans.mean(axis=1), len(cells.points))
    rows.widths[:, axis] = np.tile(np.diff(spans)[:, 0], len(cells.points))
    return rows


def seasonal_counts(
    past: tuple[Events, Ints],
    window: Window,
    cells: Events,
    spans: Floats,
    axis: int,
    rng: np.random.Generator,
) -> Ints:
    """The (area, span, draw) negative binomial counts, from the events before the first span.

    `past` has those events and their areas. The season is that of the year, or with a shorter past
    of the week or the day. Times that are numbers have none.
    """
    time, (start, end), areas = window.times[axis], spans.ravel()[[0, -1]], len(cells.points)
    length = start - window.low[axis]
    cycles = [SECONDS_IN[it] / SECONDS_IN[time.unit] for it in ("year", "week", "day") if time]
    cycles = [it for it in cycles if len(_shifts(it, end - start, length))]
    shifts = _shifts(cycles[0] if cycles else end - start, end - start, length)
    earlier = (spans - shifts[:, None, None]).reshape(-1, 2).clip(window.low[axis], start)
    shape = areas, -1, len(spans)
    seen = counts_in(*past, earlier, axis, areas).reshape(shape)
    exposed, ahead = (
        row_weights(rows_in(cells, it, axis), window).reshape(shape) for it in (earlier, spans)
    )
    rates = _rate(seen, exposed, (1, 2))
    rates = rates * _rate(seen, exposed * rates, (0, 1) if cycles else (0, 1, 2))
    usual = rates * exposed
    excess = (np.square(seen - usual) * shifts.size / max(shifts.size - 1, 1) - usual).sum()
    size = np.square(usual).sum() / max(excess, 1e-9 * np.square(usual).sum())
    means = (rates * ahead)[:, 0, :, None]
    return rng.poisson(means * rng.gamma(size, 1 / size, (areas, len(spans), DRAWS)))


def _shifts(cycle: float, ahead: float, past: float) -> Floats:
    """The latest whole numbers of cycles that take all the time ahead into the past."""
    counts = np.arange(max(np.ceil(ahead / cycle - 0.02), 1), past / cycle + 0.02)
    return cycle * counts[:MOST_SEASONS]


def _rate(seen: Floats, exposed: Floats, over: tuple[int, ...]) -> Floats:
    """Half an event is added, and as much exposure as the whole would need for it."""
    if not exposed.any():
        raise InputError("nothing was observed in the same season of the past; hold out others")
    prior = 0.5 * exposed.sum() / max(seen.sum(), 1)
    return (seen.sum(axis=over, keepdims=True) + 0.5) / (
        exposed.sum(axis=over, keepdims=True) + prior
    )
