"""Events observed against events expected, in parts of the window."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import Events, Window, group_rows
from poisson_bart.measures.quadrats import Quadrats
from poisson_bart.measures.variation import main_axes
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.posterior.predictive import varied_counts
from .outcome import Outcome, judged, pooled

_EVENTS_A_PART = 10
_MOST_PARTS = {1: 50, 2: 100}
_MOST_STEPS = 4_000
_REPLICATES, _MOST_REPLICATED = 25, 2**22  # for each draw; and counts in all


class Residuals(NamedTuple):
    """Counts in (B, d, 2) boxes that divide the window along `axes`, or in districts."""

    axes: tuple[int, ...]
    boxes: Floats
    observed: Floats
    expected: Floats
    variance: Floats
    districts: Ints | None = None

    @property
    def standardised(self) -> Floats:
        """Pearson's residuals."""
        return (self.observed - self.expected) / np.sqrt(np.maximum(self.variance, 1e-300))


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
    """The Freeman-Tukey discrepancy of the counts, against that of counts from the fit."""
    measure = _of_rows if posterior.table and not posterior.repeats else _of_quadrats
    found, expected, replicates, kind = measure(posterior, axes, rng)

    def discrepancy(counts: Floats) -> Floats:
        return ((np.sqrt(counts) - np.sqrt(expected)) ** 2).sum(axis=-1)

    beyond = discrepancy(replicates) >= discrepancy(found.observed)
    counts = f"The counts in {len(found.boxes):,} {kind}"
    outcome = judged(
        residuals_name(posterior.window, axes),
        (beyond.sum() + 1) / (beyond.size + 1),
        f"{counts} are as close to the fit as chance allows.",
        f"{counts} stray further from the fit than chance allows. The fit misses something "
        "there, or events come in groups; either way its intervals are too narrow.",
    )
    return outcome, found


# The residuals; (draw, part) expected and (replicate, draw, part) new counts; what the parts are.
Measured = tuple[Residuals, Floats, Floats, str]


def _quadrats(posterior: Posterior, axes: tuple[int, ...]) -> Quadrats:
    window = posterior.window
    parts = min(posterior.events.total / _EVENTS_A_PART, _MOST_PARTS[len(axes)])
    side = max(2, round(parts ** (1 / len(axes))))
    return Quadrats(window, shape=[side if axis in axes else 1 for axis in range(window.dimension)])


def _of_quadrats(posterior: Posterior, axes: tuple[int, ...], rng: np.random.Generator) -> Measured:
    quadrats = _quadrats(posterior, axes)
    observed = quadrats.totals(posterior.points, posterior.weights.astype(float))
    expected, sizes = pooled(posterior.expected_counts(quadrats.boxes)), np.ones(1, int)
    if repeats := posterior.repeats:  # A place's events fall together, except in time.
        sizes = repeats.sizes if axes != (repeats.time,) else repeats.rows.weights
    distinct, times = np.unique(sizes, return_counts=True)
    replicates = np.zeros((_REPLICATES, *expected.shape))
    for size, share in zip(distinct, times / sizes.sum(), strict=True):
        replicates += size * rng.poisson(expected * share, replicates.shape)
    mean = expected.mean(axis=0)
    found = Residuals(axes, quadrats.boxes, observed, mean, mean * (sizes**2.0).sum() / sizes.sum())
    return found, expected, replicates, "parts of the window"


def _of_rows(posterior: Posterior, axes: tuple[int, ...], rng: np.random.Generator) -> Measured:
    """The recorded districts or steps; where those hold few events, several together."""
    rows = posterior.table
    assert rows is not None
    parts, part = summed_over(rows, axes, posterior.window)
    kind = "recorded steps" if parts.districts is None else "districts"
    boxes = parts.boxes
    if parts.districts is None and len(boxes) > min(_MOST_STEPS, rows.total):
        shape, kind = _quadrats(posterior, axes).shape, "parts of the window"
        first, group = group_rows(np.floor(posterior.window.to_unit(parts.points) * shape))
        low, high = boxes[first, :, 0], boxes[first, :, 1]
        np.minimum.at(low, group, boxes[..., 0])
        np.maximum.at(high, group, boxes[..., 1])
        boxes, part = np.stack([low, high], axis=2), group[part]
    adding = scipy.sparse.csr_array((np.ones(len(part)), (np.arange(len(part)), part)))
    means, variances = posterior.expected_in(rows), posterior.extra_variances(rows)
    copies = int(np.clip(_MOST_REPLICATED // means.size, 3, _REPLICATES))
    new = varied_counts(np.broadcast_to(means, (copies, *means.shape)), variances, rng)
    replicates = (new.reshape(-1, len(part)) @ adding).reshape(copies, -1, len(boxes))
    mean, extra = means.mean(axis=(0, 1)), variances.mean(axis=(0, 1))
    sums = (one @ adding for one in (rows.weights, mean, mean + extra * mean**2))
    found = Residuals(axes, boxes, next(sums), next(sums), next(sums), parts.districts)
    return found, pooled(means) @ adding, replicates, kind


def summed_over(rows: Events, axes: tuple[int, ...], window: Window) -> tuple[Events, Ints]:
    """A table's rows with the types and all other axes summed, and the one that each went to."""
    for axis in set(range(window.dimension)) - set(axes):
        rows = rows.throughout(axis, window)
    districts = rows.districts if window.zones and window.zones.axes[0] in axes else None
    labels = np.zeros((len(rows.points), 0)) if districts is None else districts[:, None]
    _, first, group = np.unique(np.c_[labels, rows.points], True, True, axis=0)
    counts = np.bincount(group, rows.weights).astype(np.int64)
    return replace(replace(rows, districts=districts).take(first), counts=counts, types=None), group
