"""Maximum likelihood for a linear intensity that is nowhere negative in a box."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from poisson_bart.base import Floats, PoissonBartError
from poisson_bart.domain import Window, as_points, clip_boxes, sides
from .support import checked_events

_LEAST_WEIGHT = 1e-12
_LARGEST_GAP = 1e-4


@dataclass(frozen=True, eq=False)
class LinearEstimate:
    """The intensity is `level` at the window's centre, and rises by `slopes` (theta)."""

    window: Window
    level: float
    slopes: Floats

    def intensity(self, points: Floats) -> Floats:
        offsets = as_points(points, self.window) - self.window.bounds.mean(axis=1)
        return np.maximum(self.level + offsets @ self.slopes, 0)

    def counts(self, boxes: Floats) -> Floats:
        boxes = clip_boxes(boxes, self.window)
        volumes = sides(boxes).prod(axis=1)
        return self.intensity(boxes.mean(axis=2)) * volumes * self.window.replicates


def fit_linear(points: Floats, window: Window) -> LinearEstimate:
    """The most likely plane.

    Its integral is the number of events. The planes that are not negative in a box are the mixtures
    of 2d ramps, one up and one down each axis, so what remains is to find the mixture's weights.
    """
    unit = np.clip(window.to_unit(checked_events("linear", points, window)), 0, 1)
    level = len(unit) / (window.box_volume * window.replicates)
    if not len(unit):
        return LinearEstimate(window, level, np.zeros(window.dimension))
    up, down = np.split(_mixture_weights(2 * np.hstack([unit, 1 - unit])), 2)
    return LinearEstimate(window, level, 2 * level * (up - down) / sides(window.bounds))


def _mixture_weights(densities: Floats) -> Floats:
    def loss(weights: Floats) -> tuple[float, Floats]:
        # The weights' sum is the plane's integral, so it comes to 1 unforced.
        mixture = densities @ weights
        return weights.sum() - np.log(mixture).mean(), 1 - (1 / mixture) @ densities / len(mixture)

    size = densities.shape[1]
    weights = minimize(
        loss,
        np.full(size, 1 / size),
        jac=True,
        method="SLSQP",
        bounds=[(_LEAST_WEIGHT, None)] * size,
        options={"ftol": 1e-15, "maxiter": 1000},
    ).x
    weights /= weights.sum()
    # By concavity, this bounds the log-likelihood an event that any other plane could gain.
    if not -loss(weights)[1].min() < _LARGEST_GAP:
        raise PoissonBartError("the search for the most likely linear intensity did not converge")
    return weights
