"""Kernels tuned to foretell held-out events, to set beside a fit of any pattern."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from poisson_bart.base import Floats
from poisson_bart.domain import Window, box_weights, sides
from .coverage import Coverage
from .gaussians import GaussianSum
from .kernel import KernelEstimate

# This share of the events is spread evenly, so that a lone event costs a kernel little.
EVEN_SHARE = 0.01
_LOG_RANGE = math.log(1e-5), math.log(10)  # of a bandwidth, as a share of its side
_MOST_WIDENING = 5.0
_LOG_STEP = 0.2  # adaptive bandwidths are rounded, so that events share them
_PRICE_OF_AN_AXIS = 3.0  # in log likelihood; a freer shape that gains less foretells worse
_PAIRS, _LEAST_PROBES = 2_000_000, 500


@dataclass(frozen=True, eq=False)
class Rival:
    """A constant `floor`, plus all but EVEN_SHARE of a kernel estimate if there is one."""

    window: Window
    floor: float
    kernel: KernelEstimate | None = None

    def intensity(self, points: Floats) -> Floats:
        rest = self.kernel.intensity(points) if self.kernel else np.zeros(len(points))
        return self.floor + (1 - EVEN_SHARE) * rest

    def counts(self, boxes: Floats) -> Floats:
        even = self.floor * self.window.replicates * box_weights(self.window, boxes)
        return even + (1 - EVEN_SHARE) * self.kernel.counts(boxes) if self.kernel else even


def fit_rivals(points: Floats, window: Window) -> dict[str, Rival]:
    """A fixed kernel, an adaptive one and a constant, each of which expects len(points) events.

    Bandwidths maximise the leave-one-out likelihood of some of the events. Each axis has its own
    only where that gains clearly.
    """
    constant = len(points) / Rival(window, 1.0).counts(window.bounds[None])[0]
    floor, correction = EVEN_SHARE * constant, Coverage.of(window) or "diggle"
    least_shares = Coverage.least_shares(window)
    count = min(len(points), max(_PAIRS // len(points), _LEAST_PROBES))
    probes = np.zeros(len(points), np.bool_)
    probes[np.random.default_rng(0).choice(len(points), count, replace=False)] = True

    def build(log_shares: Floats, factors: Floats) -> tuple[Rival, Floats]:
        """The estimate, and what each event adds to it at its own place."""
        shares = np.maximum(np.exp(log_shares), least_shares)
        units, factors = sides(window.bounds) * shares, factors.clip((least_shares / shares).max())
        centres, extent = (points - window.low) / units, sides(window.bounds) / units
        parts, own = [], np.empty(len(points))
        for factor in np.unique(factors):
            part = GaussianSum(centres[factors == factor], factor, extent, correction)
            parts.append(part)
            own[factors == factor] = part.weights * np.exp(part.log_factors(part.centres))
        own *= (1 - EVEN_SHARE) / (units.prod() * window.replicates)
        return Rival(window, floor, KernelEstimate(window, 1.0, units, tuple(parts))), own

    def loss(log_shares: Floats, factors: Floats) -> float:
        rival, own = build(log_shares, factors)
        left_out = rival.intensity(points[probes]) - own[probes]
        return -float(np.log(np.maximum(left_out, floor) / constant).mean())

    def scaled(shape: Floats) -> tuple[float, Floats]:
        """The least loss of kernels of one shape, and their bandwidths."""
        logs, step = np.linspace(*_LOG_RANGE, 12, retstep=True)
        near = min(logs, key=lambda log: loss(shape + log, same))
        search = {"bounds": (near - step, near + step), "options": {"xatol": 0.03}}
        found = minimize_scalar(lambda log: loss(shape + log, same), **search)
        return found.fun, shape + found.x

    same, lengths = np.ones(len(points)), sides(window.bounds)
    # Shaped as the window, or round.
    shapes = np.unique([0 * lengths, np.log(lengths.min() / lengths)], axis=0)
    least, best = min(map(scaled, shapes), key=lambda pair: pair[0])
    options = {"eps": 1e-4, "ftol": 1e-4, "gtol": 1e-3}
    free = minimize(loss, best, (same,), "L-BFGS-B", bounds=[_LOG_RANGE], options=options)
    if count * (least - free.fun) > _PRICE_OF_AN_AXIS * (window.dimension - 1):
        best = free.x
    fixed = build(best, same)[0]

    # Abramson's rule, by the density of events: where few are seen, the rate is little known.
    logs = -(np.log(fixed.intensity(points)) + window.log_exposure(points)) / 2
    logs = np.minimum(logs - logs.mean(), np.log(_MOST_WIDENING))
    factors = np.exp(np.rint(logs / _LOG_STEP) * _LOG_STEP)
    shift = minimize_scalar(
        lambda shift: loss(best + shift, factors), bounds=(-3, 2), options={"xatol": 0.05}
    ).x
    adaptive = build(best + shift, factors)[0]
    return {"fixed kernel": fixed, "adaptive kernel": adaptive, "constant": Rival(window, constant)}
