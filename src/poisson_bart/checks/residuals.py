"""Events observed against events expected, in parts of the window."""

from typing import NamedTuple

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.domain import Window
from poisson_bart.measures.quadrats import Quadrats
from poisson_bart.measures.variation import main_axes
from poisson_bart.posterior.posterior import Posterior
from .outcome import Outcome, judged, pooled

_EVENTS_A_PART = 10
_MOST_PARTS = {1: 50, 2: 100}
_MOST_STEPS = 4_000
_REPLICATES = 25  # for each draw


class Residuals(NamedTuple):
    """Counts in (B, d, 2) boxes that divide the window along `axes`."""

    axes: tuple[int, ...]
    boxes: Floats
    observed: Floats
    expected: Floats

    @property
    def standardised(self) -> Floats:
        """Pearson's residuals."""
        return (self.observed - self.expected) / np.sqrt(np.maximum(self.expected, 1e-300))


def axes_to_divide(posterior: Posterior) -> list[tuple[int, ...]]:
    """The line or the plane; past two dimensions, also a time, or else the next axis."""
    window = posterior.window
    if window.dimension <= 2:
        return [tuple(range(window.dimension))]
    plane, others = main_axes(posterior)
    return [plane, (next((axis for axis in others if window.times[axis]), others[0]),)]


def residuals_name(window: Window, axes: tuple[int, ...]) -> str:
    """What the check along these axes is called."""
    is_place = sorted(axes) == sorted(window.plane or ())
    return f"Residuals by {'place' if is_place else ' and '.join(window.names[k] for k in axes)}"


def check_residuals(
    posterior: Posterior, axes: tuple[int, ...], rng: np.random.Generator
) -> tuple[Outcome, Residuals]:
    """The Freeman-Tukey discrepancy of the counts, against that of Poisson counts."""
    window, weights = posterior.window, posterior.weights.astype(np.float64)
    steps = recorded_steps(posterior) if window.dimension == 1 else None
    if steps is None:
        parts = min(posterior.events.total / _EVENTS_A_PART, _MOST_PARTS[len(axes)])
        side = max(2, round(parts ** (1 / len(axes))))
        shape = [side if axis in axes else 1 for axis in range(window.dimension)]
        quadrats = Quadrats(window, shape=shape)
        boxes, observed = quadrats.boxes, quadrats.totals(posterior.points, weights)
    else:
        boxes = np.column_stack([steps[:-1], steps[1:]])[:, None]
        observed = np.histogram(posterior.points[:, 0], steps, weights=weights)[0]
    expected = pooled(posterior.expected_counts(boxes))

    def discrepancy(counts: Floats) -> Floats:
        return ((np.sqrt(counts) - np.sqrt(expected)) ** 2).sum(axis=-1)

    replicates = rng.poisson(expected, (_REPLICATES, *expected.shape)).astype(np.float64)
    beyond = discrepancy(replicates) >= discrepancy(observed)
    kind = "parts of the window" if steps is None else "recorded steps"
    counts = f"The counts in {len(boxes):,} {kind}"
    outcome = judged(
        residuals_name(window, axes),
        (beyond.sum() + 1) / (beyond.size + 1),
        f"{counts} are as close to the fit as chance allows.",
        f"{counts} stray further from the fit than chance allows. The fit misses something "
        "there, or events come in groups; either way its intervals are too narrow.",
    )
    return outcome, Residuals(axes, boxes, observed, expected.mean(axis=0))


def recorded_steps(posterior: Posterior) -> Floats | None:
    """The edges of the days, weeks or the like in which a line's events were counted, if dense."""
    events, (low, high) = posterior.events, posterior.window.bounds[0]
    if events.widths is None or not events.total or not events.widths.all():
        return None
    width = np.median(events.widths)
    if (high - low) / width > min(_MOST_STEPS, events.total):
        return None
    edges = np.unique(np.clip(np.r_[low, np.ravel(events.ends), high], low, high))
    # A stretch with no rows holds as many steps as fit in it; one of rounding error holds none.
    steps = np.rint(np.diff(edges) / width).astype(int)
    starts = [np.linspace(a, b, n, False) for a, b, n in zip(edges, edges[1:], steps, strict=False)]
    return np.r_[low, np.concatenate(starts)[1:], high]
