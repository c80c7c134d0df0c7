"""The rate over time as a product of its trend, each of its cycles, and short bursts.

Each is a function of the rate in one draw, so the draws give its posterior. It does not matter
whether a tree, a curve or the field drew a feature.
"""

from typing import NamedTuple

import numpy as np
import scipy

from poisson_bart.base import Floats
from poisson_bart.domain import Covariate
from poisson_bart.posterior.dependence import (
    LEAST_RATE,
    log_changes,
    rates_by_type,
    reference_points,
)
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.readers import Periods, fine_edges, needed_time_axis
from .periods import integrals

MOST_STEPS, CYCLE_POINTS = 800, 16
BANDWIDTH = 0.1  # of the window: the standard deviation of the trend's Gaussian kernel


class Cycle(NamedTuple):
    phases: Floats  # the edges of its bins, from 0 to 1
    factors: Floats  # (bin, draw) with a mean of 1 over the time


class Decomposition(NamedTuple):
    """By (step, draw). The rate is the product of the others, with each cycle's mean in a step."""

    edges: Floats
    rate: Floats
    trend: Floats
    bursts: Floats
    cycles: dict[str, Cycle]


def decompose(posterior: Posterior) -> Decomposition:
    window, axis = posterior.window, needed_time_axis(posterior.window)
    edges = fine_edges(
        posterior.fitted.events, posterior.fitted.window, MOST_STEPS, window.bounds[axis]
    )
    (found,) = integrals(posterior, window.bounds[None], Periods.between(window, axis, edges))
    rate, cycles = np.maximum(found.rates[0], LEAST_RATE), {}
    seasons = np.ones_like(rate)
    features = (it for one in posterior.support.partitions for it in one.curves.values())
    covariates = {one.name: one for one in posterior.in_window.covariates if one.cyclic}
    for feature in (one for one in features if one.name in covariates):
        phases = np.r_[0, feature.cuts, 1]
        lengths = _lengths(covariates[feature.name], phases, edges)
        factors = _factors(posterior, feature.name, phases)
        factors /= np.average(factors, 0, lengths.sum(axis=0))
        seasons *= lengths @ factors / np.diff(edges)[:, None]
        cycles[feature.name] = Cycle(phases, factors)
    trend = _trend(edges, rate, seasons)
    return Decomposition(edges, rate, trend, rate / seasons / trend, cycles)


def _lengths(cycle: Covariate, phases: Floats, edges: Floats) -> scipy.sparse.csr_array:
    """The (step, bin) time."""
    lines = np.union1d(edges, cycle.edges[0].clip(edges[0], edges[-1]))
    middles = (lines[1:] + lines[:-1]) / 2
    bins = np.searchsorted(
        phases[1:-1], cycle.values[np.searchsorted(cycle.edges[0][1:-1], middles)]
    )
    places = np.searchsorted(edges[1:-1], middles), bins
    return scipy.sparse.csr_array((np.diff(lines), places), (len(edges) - 1, len(phases) - 1))


def _factors(posterior: Posterior, name: str, phases: Floats) -> Floats:
    """Its partial dependence at some events, up to a constant."""
    points = reference_points(posterior)[: 2 * CYCLE_POINTS : 2]
    keys, table = (
        posterior.keys(points),
        np.tile((phases[1:] + phases[:-1])[:, None] / 2, len(points)),
    )
    changes = log_changes(posterior, name, table, points, keys, rates_by_type(posterior, keys))[0]
    return np.exp(changes.mean(axis=1))


def _trend(edges: Floats, rate: Floats, seasons: Floats) -> Floats:
    """A local linear fit to the logs, scaled locally so that it expects as many events."""
    middles = ((edges[1:] + edges[:-1]) / 2 - edges[0]) / np.ptp(edges)
    gaps = middles - middles[:, None]
    kernel = np.exp(-0.5 * (gaps / BANDWIDTH) ** 2) * np.diff(edges)
    kernel /= kernel.sum(axis=1, keepdims=True)
    mean = (kernel * gaps).sum(axis=1, keepdims=True)
    variance = (kernel * (gaps - mean) ** 2).sum(axis=1, keepdims=True)
    line = kernel * (1 - mean * (gaps - mean) / np.maximum(variance, 1e-12))
    rough = np.exp(line @ np.log(rate / seasons))
    return rough * (kernel @ rate) / (kernel @ (rough * seasons))
