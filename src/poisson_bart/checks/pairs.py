"""The K function of the events, in the envelope of posterior predictive patterns."""

from itertools import chain, islice
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from poisson_bart.base import Floats, distinct_rows, shapely
from poisson_bart.domain import cut_to, shape_of
from poisson_bart.measures.k_function import KFunction
from poisson_bart.posterior.posterior import Posterior
from .outcome import PATTERNS, Curve, Outcome, judged, pooled

NAME = "K function"
MOST_EVENTS = 2_000
_FLAGGED_BELOW = 0.03  # just above the least p-value that the patterns can give
_RADII = 16
_SPARSE = 0.5  # of the median event's rate
_NEIGHBOURS = 8  # of a mean event, at the largest radius


def check_pairs(posterior: Posterior, rng: np.random.Generator) -> tuple[Outcome, Curve]:
    """A global envelope test of the root of K. With a time, distances are shares of the sides."""
    window = posterior.window
    units = window.high - window.low if any(window.times) else np.ones(2)
    points, shape, part = posterior.points, shape_of(window, (0, 1)), ""
    if len(points) > MOST_EVENTS:
        # Thinning the events would hide what happens between neighbours.
        points, square = _nearest(points, units, rng)
        window = cut_to(window, square, (0, 1)) or window
        posterior, shape = posterior.over(window=window), shape_of(window, (0, 1))
        part = f" This looks at a part of the window with {len(points):,} events."
    if window.network:  # Its patterns set the standard, so no border need be allowed for.
        shape = shape.centroid.buffer(shape.length / 4, quad_segs=2)
    shape = shapely.transform(shape, lambda corners: corners / units)
    radii = _largest_radius(points / units, shape) * np.arange(1, _RADII + 1) / _RADII
    shape = shape.buffer(shape.length, quad_segs=1) if window.network else shape

    def exposed(pattern: Floats, rates: Floats) -> Floats:
        return np.maximum(rates * np.exp(window.log_exposure(pattern)) * units.prod(), 1e-100)

    def measure(pattern: Floats, rates: Floats) -> Floats:
        return np.sqrt(k_function(pattern / units, exposed(pattern, rates)) / np.pi)

    at_events = pooled(posterior.draws(points))
    k_function = KFunction(shape, radii, _SPARSE * float(np.median(exposed(points, at_events))))
    observed = measure(points, at_events)
    rounds = chain.from_iterable(
        posterior.in_window.patterns(posterior, rng) for _ in range(PATTERNS)
    )
    patterns = [events.points for events in islice(rounds, PATTERNS)]
    # In one call, since the patterns have most of their sites in common.
    keys, inverse = distinct_rows(posterior.keys(np.concatenate(patterns)))
    rates = posterior.values(keys).reshape(len(keys), len(observed))
    rows = np.split(inverse, np.cumsum([len(pattern) for pattern in patterns]))
    simulated = np.concatenate(
        [measure(it, rates[rows[n], n % len(observed)][None]) for n, it in enumerate(patterns)]
    )
    departures = _departures(observed, simulated)
    by_chance = [
        np.abs(_departures(simulated[[number]], np.delete(simulated, number, 0))).max()
        for number in range(PATTERNS)
    ]
    beyond = (np.array(by_chance) >= np.abs(departures).max(axis=1)[:, None]).sum(axis=1)
    typical = np.median(departures, axis=0)
    worst = np.abs(typical).argmax()
    near = f"within {radii[worst]:.3g} of each other than in a Poisson process"
    outcome = judged(
        NAME,
        (beyond.mean() + 1) / (PATTERNS + 1),
        f"Events lie as near to each other as in patterns simulated from the fit.{part}",
        f"Fewer events lie {near}, as if they kept each other away. The rate still describes "
        f"them, but its intervals may be too wide.{part}"
        if typical[worst] < 0
        else f"More events lie {near}, in clumps or at the same recorded place. The rate still "
        f"describes them, but its intervals may be too narrow.{part}",
        _FLAGGED_BELOW,
    )
    lines = np.median(observed, axis=0), *np.quantile(simulated, [0.5, 0, 1], axis=0)
    return outcome, Curve(radii, *(np.pi * line**2 for line in lines))


def _nearest(points: Floats, units: Floats, rng: np.random.Generator) -> tuple[Floats, Any]:
    """A square around a random event that holds about MOST_EVENTS, and those events."""
    centre = points[rng.integers(len(points))]
    offsets = np.abs(points - centre) / units
    distances = np.maximum(offsets[:, 0], offsets[:, 1])
    reach = np.partition(distances, MOST_EVENTS)[MOST_EVENTS]
    reach = reach or np.min(distances[distances > 0], initial=np.ptp(offsets) + 1e-3)
    square = shapely.box(*(centre - reach * units), *(centre + reach * units))
    return points[distances < reach][:MOST_EVENTS], square


def _largest_radius(points: Floats, shape: Any) -> float:
    """Far enough for a few neighbours, since the fit follows whatever is larger."""
    widest = shape.area / shape.length  # a quarter of a square's side
    radii, tree = widest * np.geomspace(1e-4, 1, 40), KDTree(points)
    neighbours = tree.count_neighbors(tree, radii) / len(points)
    return float(radii[neighbours <= neighbours[0] + _NEIGHBOURS][-1])


def _departures(curves: Floats, simulated: Floats) -> Floats:
    """How far curves lie from the simulated median, by the simulated spread on that side."""
    low, middle, high = np.quantile(simulated, [0.05, 0.5, 0.95], axis=0)
    spread = np.where(curves < middle, middle - low, high - middle)
    return (curves - middle) / np.maximum(spread, max(0.1 * np.median(high - low), 1e-300))
