"""The course of a line's trend.

Its cosines say nothing of later times. So each draw's curve is taken for a straight line plus a
Matérn process, whose range and size are drawn given that curve (universal kriging). A straight
trend goes on straight, and one that has bent may bend again.
"""

from typing import NamedTuple

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.sampler.curve_draws import CurveDraws
from ..posterior import Posterior
from .lattices import Later

# In lengths of the past, from its end. There are as many knots as the curve has coefficients.
KNOTS, RANGES = np.linspace(-1, 0, 10), np.geomspace(0.1, 3, 12)
KNOTS_AHEAD = 32


class _Kriging(NamedTuple):
    """For one range and a size of 1."""

    weights: Floats  # (ahead, knot)
    root: Floats  # (ahead, ahead) of the covariance that is left
    form: Floats  # (knot, knot) gives the sum of squares about the line
    log_determinant: float


def add_trend(logs: Floats, past: Posterior, later: Later, rng: np.random.Generator) -> None:
    """To the (type, leaf, chain, draw) logs, its change since the end."""
    curves, tiling = past.find(CurveDraws), past.in_window.tilings[later.partition]
    own = (it for it in (curves.curves if curves else ()) if it.partition == later.partition)
    if not (curves and (trend := next((it for it in own if not it.name), None))):
        return
    start, end = past.window.bounds[later.axis]
    moments = (end + KNOTS * (end - start) - tiling.lattice.origin) / tiling.lattice.width
    known = trend.logs[:, tiling.curves[0].bin_of(moments)].astype(np.float64)
    leads = later.leads / (end - start)
    ahead = np.linspace(0, max(leads.max(), 1e-6), KNOTS_AHEAD + 1)
    between = np.array([np.interp(leads, ahead, row) for row in np.eye(len(ahead))[1:]]).T
    for kind in past.shown:
        course = continued(known[kind], ahead[1:], rng) - known[kind, -1]
        logs[kind] += (between @ course)[:, curves.state]


def continued(known: Floats, ahead: Floats, rng: np.random.Generator) -> Floats:
    """From the (knot, state) values, those at later moments."""
    models, freedom = [_kriging(ahead, reach) for reach in RANGES], len(KNOTS) - 2
    squares = np.array([((one.form @ known) * known).sum(axis=0) for one in models]).clip(1e-300)
    fits = -(freedom * np.log(squares).T + [one.log_determinant for one in models]) / 2
    chosen = (fits + rng.gumbel(size=fits.shape)).argmax(axis=1)
    found = np.empty((len(ahead), len(chosen)))
    for number, one in enumerate(models):
        own = chosen == number
        sizes = np.sqrt(squares[number, own] / rng.chisquare(freedom, own.sum()))
        noise = one.root @ rng.standard_normal((len(ahead), own.sum()))
        found[:, own] = one.weights @ known[:, own] + sizes * noise
    return found


def _kriging(ahead: Floats, reach: float) -> _Kriging:
    moments, count = np.r_[KNOTS, ahead], len(KNOTS)
    gaps = np.sqrt(3) * np.abs(moments - moments[:, None]) / reach
    covariance, line = (1 + gaps) * np.exp(-gaps), np.vander(moments, 2)
    system = np.block(
        [[covariance[:count, :count], line[:count]], [line[:count].T, np.zeros((2, 2))]]
    )
    inverse, beside = np.linalg.inv(system), np.c_[covariance[count:, :count], line[count:]]
    values, vectors = np.linalg.eigh(covariance[count:, count:] - beside @ inverse @ beside.T)
    root = vectors * np.sqrt(values.clip(0)) @ vectors.T
    determinant = float(np.linalg.slogdet(system)[1])
    return _Kriging((beside @ inverse)[:, :count], root, inverse[:count, :count], determinant)
