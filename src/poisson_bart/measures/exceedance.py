"""The chance that a rate is above a threshold."""

from typing import TYPE_CHECKING

from poisson_bart.base import Floats
from poisson_bart.domain import Window, box_weights

if TYPE_CHECKING:
    from poisson_bart.posterior.posterior import Posterior


def exceedance(posterior: "Posterior", points: Floats, threshold: float) -> Floats:
    """The share of the draws above the threshold at each point."""
    return posterior.reduce(posterior.keys(points), lambda draws: (draws > threshold).mean(axis=1))


def overall_rate(posterior: "Posterior") -> float:
    """The sum of the types' average rates, each over its own exposure."""
    events = posterior.fitted.events
    groups = events.by_window(posterior.fitted.window)
    return sum(average_rate(events.take(rows).total, own) for rows, own in groups if len(rows))


def average_rate(events: int, window: Window) -> float:
    """The constant rate that expects so many events in the window."""
    return events / (window.replicates * float(box_weights(window, window.bounds[None])[0]))
