"""Patterns and counts as a fit would have them recorded, with any extra variation."""

from dataclasses import replace

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import Events, runs
from poisson_bart.sampler.dispersion import DispersionDraws
from poisson_bart.sampler.supports.patterns import check_size
from .posterior import Posterior


def simulate(posterior: Posterior, chain: int, draw: int, rng: np.random.Generator) -> Events:
    """A pattern from one draw, sorted along the first axis."""
    one = posterior.select(slice(draw, draw + 1), slice(chain, chain + 1))
    if posterior.find(DispersionDraws) and (table := posterior.table):
        counts = varied_counts(one.expected_in(table), one.extra_variances(table), rng)[0, 0]
        check_size(counts.sum())
        events = _placed(one, replace(table, counts=counts), rng)
    else:
        events = next(posterior.in_window.patterns(one.of_places(), rng))
        events = _repeated(posterior, one, events, rng) if posterior.repeats else events
    return events.take(np.argsort(events.points[:, 0], kind="stable"))


def varied_counts(means: Floats, variances: Floats, rng: np.random.Generator) -> Ints:
    """Negative binomial counts whose Gamma factors have these variances; Poisson for 0."""
    factors = rng.standard_gamma(1 / variances, means.shape) * variances if variances.any() else 1
    return rng.poisson(means * factors)


def _placed(one: Posterior, rows: Events, rng: np.random.Generator) -> Events:
    kinds = None if rows.types is None else np.repeat(rows.types, rows.weights)
    return Events(one.in_window.place(one, rows, rng), None, None, kinds, rows.type_names)


def _repeated(
    posterior: Posterior, one: Posterior, places: Events, rng: np.random.Generator
) -> Events:
    """Each place has as many events, on as many occasions, as a recorded one of its type."""
    repeats = posterior.repeats
    assert repeats is not None
    known, like = repeats.places, np.zeros(len(places.points), int)
    for kind in np.intersect1d(places.kinds, known.kinds):
        own = places.kinds == kind
        like[own] = rng.choice(np.flatnonzero(known.kinds == kind), own.sum())
    sizes = np.where(known.kinds[like] == places.kinds, known.weights[like], 1)
    check_size(sizes.sum())
    place, rank = runs(np.zeros_like(sizes), sizes)
    events = places.take(place)
    later = (rank > 0) & (np.bincount(repeats.place)[like[place]] > 1)
    if repeats.time is not None and later.any():
        again, times = np.unique(place[later], return_counts=True)
        lasting = replace(places.take(again), counts=times).throughout(
            repeats.time, posterior.window
        )
        events.points[later, repeats.time] = _placed(one, lasting, rng).points[:, repeats.time]
    return events
