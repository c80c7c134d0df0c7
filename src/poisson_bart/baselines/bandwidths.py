"""Choosing a kernel's bandwidth by likelihood cross-validation, and adapting it to the events."""

import math

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.spatial import KDTree

from poisson_bart.base import Floats
from .gaussians import LEAST_EXPONENT, Correction, GaussianSum, leave_one_out

RULES = ("refined", "spatstat", "axes")

_CANDIDATES = 16
_LOG_TOLERANCE = 0.01
_MOST_WIDENING = 5.0
# How far an axis may depart from the shared bandwidth. At the widest, the estimate ignores it.
_MOST_STRETCH = 100.0
# An event this many bandwidths from all the others has a leave-one-out intensity of about zero.
_ISOLATION = math.sqrt(-2 * (LEAST_EXPONENT + 50))


def choose_bandwidth(points: Floats, extent: Floats, correction: Correction, rule: str) -> float:
    """The bandwidth with the best score, up to half the box's diagonal.

    The rule "spatstat" takes the best of that package's 16 candidates. "refined" doubles its way
    through the bandwidths that can win, and then searches between the best one's neighbours.
    """
    widest = float(np.linalg.norm(extent)) / 2
    distinct = np.unique(points, axis=0)
    if len(distinct) < 2:
        return widest
    gaps = _gaps(points)
    positive = gaps[gaps > 0] if gaps.any() else _gaps(distinct)
    narrowest, feasible = min(positive.min(), widest), gaps.max() / _ISOLATION
    count = _CANDIDATES
    if rule == "refined":
        narrowest = max(narrowest, feasible)
        count = math.ceil(math.log2(widest / narrowest)) + 1
    candidates = np.geomspace(narrowest, widest, count)
    candidates = candidates[candidates >= feasible]
    scores = likelihood_scores(points, extent, correction, candidates)
    best = int(scores.argmax())
    if rule == "spatstat":
        return float(candidates[best])

    neighbours = candidates[max(best - 1, 0) : best + 2]
    search = minimize_scalar(
        lambda log: -likelihood_scores(points, extent, correction, np.exp([log]))[0],
        bounds=np.log([neighbours.min(), neighbours.max()]),
        method="bounded",
        options={"xatol": _LOG_TOLERANCE},
    )
    return float(np.exp(search.x) if -search.fun > scores[best] else candidates[best])


def choose_axis_bandwidths(points: Floats, extent: Floats, correction: Correction) -> Floats:
    """A bandwidth for each axis, by climbing the score from the best shared part of each side."""
    shares, cube = points / extent, np.ones(len(extent))
    shared = choose_bandwidth(shares, cube, correction, "refined")
    if len(extent) == 1 or len(np.unique(points, axis=0)) < 2:
        return shared * extent

    def loss(log_widths: Floats) -> float:
        widths = np.exp(log_widths)
        score = likelihood_scores(shares / widths, 1 / widths, correction, np.ones(1))[0]
        return log_widths.sum() - score / len(points)

    search = minimize(
        loss,
        np.log(shared * cube),
        method="L-BFGS-B",
        bounds=[np.log([shared / _MOST_STRETCH, shared * _MOST_STRETCH])] * len(extent),
        options={"eps": 1e-5, "gtol": 1e-4},
    )
    return np.exp(search.x) * extent


def likelihood_scores(
    points: Floats, extent: Floats, correction: Correction, bandwidths: Floats
) -> Floats:
    """The sum of the events' log leave-one-out intensities, less the estimate's integral."""
    sums = [GaussianSum(points, bandwidth, extent, correction) for bandwidth in bandwidths]
    whole = np.column_stack([np.zeros(len(extent)), extent])[None]
    return leave_one_out(sums).sum(axis=1) - [one.integrals(whole)[0] for one in sums]


def adaptive_bandwidths(points: Floats, extent: Floats, bandwidth: float) -> Floats:
    """Abramson's rule: in proportion to a pilot estimate's inverse root, around `bandwidth`."""
    log_widths = -np.log(GaussianSum(points, bandwidth, extent, "uniform").at(points)) / 2
    return bandwidth * np.minimum(np.exp(log_widths - log_widths.mean()), _MOST_WIDENING)


def grouped_bandwidths(bandwidths: Floats) -> Floats:
    """Round n bandwidths to the middle quantiles of sqrt(n) groups, as spatstat does."""
    groups = math.isqrt(len(bandwidths))
    quantiles = np.quantile(bandwidths, np.arange(2 * groups + 1) / (2 * groups))
    return quantiles[1::2][np.searchsorted(quantiles[2:-1:2], bandwidths, side="right")]


def _gaps(points: Floats) -> Floats:
    """The distance from each point to its nearest neighbour."""
    return KDTree(points).query(points, k=2)[0][:, 1]
