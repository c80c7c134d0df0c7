"""Patterns and counts as a fit would have them recorded, with any extra variation."""

from dataclasses import replace

import numpy as np
import scipy

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import Events, Repeats, runs
from poisson_bart.sampler.dispersion import DispersionDraws
from poisson_bart.sampler.intercept import InterceptDraws
from poisson_bart.sampler.supports.patterns import check_size
from .posterior import Posterior

SHARING_DRAWS = 8  # of each chain, to tell a period's share of the events
MOST_MEAN = 1e15  # so that sums of counts stay whole numbers


def simulate(posterior: Posterior, chain: int, draw: int, rng: np.random.Generator) -> Events:
    """A pattern from one draw, sorted along the first axis."""
    one = posterior.select(slice(draw, draw + 1), slice(chain, chain + 1))
    if posterior.find(DispersionDraws) and (table := posterior.table):
        counts = varied_counts(one.expected_in(table), posterior.extra_variances(table, one), rng)[
            0, 0
        ]
        check_size(counts.sum())
        events = _placed(one, replace(table, counts=counts), rng)
    elif posterior.repeats:
        share = _time_shares(posterior, posterior.window.bounds[None])[0] if posterior.past else 1
        more = InterceptDraws(np.full((posterior.events.type_count, 1, 1), 1 / share))
        places = replace(one, components=(*one.of_places().components, more))
        events = next(posterior.in_window.patterns(places, rng))
        events = _repeated(posterior, one, events, share, rng)
    else:
        events = next(posterior.in_window.patterns(one, rng))
    return events.take(np.argsort(events.points[:, 0], kind="stable"))


def varied_counts(means: Floats, variances: Floats, rng: np.random.Generator) -> Ints:
    """Negative binomial counts whose Gamma factors have these variances; Poisson for 0."""
    factors = rng.standard_gamma(1 / variances, means.shape) * variances if variances.any() else 1
    return _poisson(means * factors, rng)


def predicted_counts(
    posterior: Posterior,
    within: Posterior,
    boxes: Floats,
    rng: np.random.Generator,
    districts: Ints | None = None,
    expected: Floats | None = None,
) -> Ints:
    """The (chain, draw, box) events that would be seen.

    `within` has a cut of the window, and `expected` are its expected counts, if they are known.
    """
    counts = np.zeros((posterior.chains, posterior.kept, len(boxes)), np.int64)
    if posterior.find(DispersionDraws) and (table := posterior.table):
        box, rows = _rows_in(table, boxes, districts)
        for part in posterior.slices(len(box)):
            some = rows.take(np.arange(part.start, part.stop))
            own = varied_counts(
                within.expected_in(some), posterior.extra_variances(some, within), rng
            )
            met, first = np.unique(box[part], return_index=True)
            counts[..., met] += np.add.reduceat(own, first, axis=2)
    elif repeats := posterior.repeats:
        shares = _time_shares(posterior, boxes)
        for kind in posterior.shown:
            means = replace(within, shown=(kind,)).expected_counts(boxes)
            for number, share in enumerate(shares):
                sizes, chances = _sizes_seen(repeats, kind, share)
                places = means[..., number, None] * (chances / (chances @ sizes))
                counts[..., number] += _poisson(places, rng) @ sizes
    else:
        counts += _poisson(
            within.expected_counts(boxes, districts) if expected is None else expected, rng
        )
    return counts


def _rows_in(table: Events, boxes: Floats, districts: Ints | None) -> tuple[Ints, Events]:
    """The rows' parts in each box in turn, and each part's box."""
    parts, every = [], table.boxes
    for number, bounds in enumerate(boxes):
        ends = np.clip(every, bounds[:, :1], bounds[:, 1:])
        met = (np.diff(ends)[..., 0] > 1e-9 * np.diff(every)[..., 0]).all(axis=1)
        met &= districts is None or table.districts == districts[number]
        parts.append((np.flatnonzero(met), ends[met]))
    box = np.repeat(np.arange(len(boxes)), [len(row) for row, _ in parts])
    row, ends = map(np.concatenate, zip(*parts, strict=True))
    return box, replace(table.take(row), points=ends.mean(axis=2), widths=np.diff(ends)[..., 0])


def _time_shares(posterior: Posterior, boxes: Floats) -> Floats:
    """How much of a repeated place's record falls in each box's time: at most all."""
    repeats, window = posterior.repeats, posterior.window
    assert repeats is not None
    if repeats.time is None:
        return np.ones(len(boxes))
    spans, span = np.unique(boxes[:, repeats.time], axis=0, return_inverse=True)
    few = posterior.select(slice(None, None, max(posterior.kept // SHARING_DRAWS, 1)))
    *means, whole = few.counts(
        window.boxes_on([repeats.time], np.r_[spans, window.bounds[[repeats.time]]][:, None])
    )
    whole = posterior.past.events.total if posterior.past else whole
    return np.clip(np.array(means) / whole, 1e-9, 1)[span.ravel()]


def _sizes_seen(repeats: Repeats, kind: int, share: float) -> tuple[Ints, Floats]:
    """How many of a place's events may lie in a share of the time, and how often, but for none.

    Events of one occasion stay together.
    """
    known, occasions = repeats.places, np.bincount(repeats.place)
    own = known.kinds == kind
    sizes = np.arange(1, known.weights[own].max(initial=1) + 1)
    chances = share * np.bincount(known.weights[own & (occasions == 1)], None, len(sizes) + 1)[1:]
    spread = np.unique(known.weights[own & (occasions > 1)], return_counts=True)
    for size, places in zip(*spread, strict=True):
        chances += places * scipy.stats.binom.pmf(sizes, size, share)
    is_seen = chances > 1e-12 * chances.max()
    return (sizes[is_seen], chances[is_seen]) if is_seen.any() else (sizes, np.ones(1))


def _poisson(means: Floats, rng: np.random.Generator) -> Ints:
    return rng.poisson(np.minimum(means, MOST_MEAN))


def _placed(one: Posterior, rows: Events, rng: np.random.Generator) -> Events:
    kinds = None if rows.types is None else np.repeat(rows.types, rows.weights)
    return Events(one.in_window.place(one, rows, rng), None, None, kinds, rows.type_names)


def _repeated(
    posterior: Posterior, one: Posterior, places: Events, share: float, rng: np.random.Generator
) -> Events:
    """Each place has as many events, on as many occasions, as a recorded one of its type.

    A forecast sees only a `share` of those occasions.
    """
    repeats = posterior.repeats
    assert repeats is not None
    known, like = repeats.places, np.zeros(len(places.points), int)
    for kind in np.intersect1d(places.kinds, known.kinds):
        own = places.kinds == kind
        like[own] = rng.choice(np.flatnonzero(known.kinds == kind), own.sum())
    sizes = np.where(known.kinds[like] == places.kinds, known.weights[like], 1)
    is_spread = np.bincount(repeats.place)[like] > 1
    if share < 1:
        sizes = np.where(
            is_spread, rng.binomial(sizes, share), sizes * (rng.random(len(sizes)) < share)
        )
    check_size(sizes.sum())
    place, rank = runs(np.zeros_like(sizes), sizes)
    events = places.take(place)
    later = (rank > 0) & is_spread[place]
    if repeats.time is not None and later.any():
        again, times = np.unique(place[later], return_counts=True)
        lasting = replace(places.take(again), counts=times).throughout(
            repeats.time, posterior.window
        )
        events.points[later, repeats.time] = _placed(one, lasting, rng).points[:, repeats.time]
    return events
