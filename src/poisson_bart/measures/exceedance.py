"""The chance that a rate is above a threshold."""

from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.base.errors import InputError
from poisson_bart.domain.weights import box_weights
from poisson_bart.domain.window import Window

if TYPE_CHECKING:
    from poisson_bart.posterior.posterior import Posterior


def exceedance(posterior: "Posterior", points: Floats, threshold: float) -> Floats:
    """The share of the draws above the threshold at each point."""
    return posterior.reduce(posterior.keys(points), lambda draws: (draws > threshold).mean(axis=1))


def check_threshold(threshold: Any) -> float:
    if isinstance(threshold, bool) or not (
        isinstance(threshold, Real) and 0 <= float(threshold) < np.inf
    ):
        raise InputError(f"threshold must be a rate, 0 or more, not {threshold!r}")
    return float(threshold)


def average_rate(events: int, window: Window) -> float:
    """The constant rate that expects so many events in the window."""
    return events / (window.replicates * float(box_weights(window, window.bounds[None])[0]))
