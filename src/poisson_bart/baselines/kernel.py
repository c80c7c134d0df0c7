"""The Gaussian kernel estimator in any dimension, with a fixed or adaptive bandwidth."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import Window, as_points, check_limit, clip_boxes, sides
from . import bandwidths
from .coverage import Coverage
from .gaussians import CORRECTIONS, GaussianSum
from .support import checked_events

MAX_KERNEL_EVENTS = 100_000


@dataclass(frozen=True, eq=False)
class KernelEstimate:
    """A sum of `parts`, which measure each axis from the window's low corner in its `units`."""

    window: Window
    bandwidth: float
    units: Floats
    parts: tuple[GaussianSum, ...]

    def intensity(self, points: Floats) -> Floats:
        inside = np.clip(as_points(points, self.window), self.window.low, self.window.high)
        scaled = (inside - self.window.low) / self.units
        total = sum((part.at(scaled) for part in self.parts), np.zeros(len(scaled)))
        return total / (self.units.prod() * self.window.replicates)

    def counts(self, boxes: Floats) -> Floats:
        scaled = (clip_boxes(boxes, self.window) - self.window.low[:, None]) / self.units[:, None]
        return sum((part.integrals(scaled) for part in self.parts), np.zeros(len(scaled)))


def fit_kernel(
    points: Floats,
    window: Window,
    bandwidth: float | str = "refined",
    correction: str = "uniform",
    adaptive: bool = False,
    scale: str | None = None,
) -> KernelEstimate:
    """Smooth the events with a Gaussian whose standard deviation is `bandwidth`.

    "refined" and "spatstat" choose it by likelihood cross-validation under the same `correction`.
    "axes" chooses one for each axis; they are then `bandwidth * units`.
    It is in the user's units, or with `scale="unit"` a share of each side of the window. With
    `adaptive`, it is the pilot's bandwidth and the geometric mean of the events' own.
    In a region or under an exposure, the correction is always Diggle's.
    """
    points = checked_events("kernel", points, window)
    check_limit(len(points), MAX_KERNEL_EVENTS, "events", "leave the kernel estimator out")
    if correction not in CORRECTIONS:
        raise InputError(f"the edge correction is {' or '.join(CORRECTIONS)}, not {correction!r}")
    if scale not in (None, "unit"):
        raise InputError(f"the kernel's scale is None or 'unit', not {scale!r}")
    edges = Coverage.of(window) or correction
    units = sides(window.bounds) if scale else np.ones(window.dimension)
    extent, centres = sides(window.bounds) / units, (points - window.low) / units

    if isinstance(bandwidth, str) and bandwidth == "axes":
        each = bandwidths.choose_axis_bandwidths(centres, extent, edges)
        width = float(np.exp(np.log(each).mean()))
        stretch = each / width
        units, extent, centres = units * stretch, extent / stretch, centres / stretch
    elif isinstance(bandwidth, str) and bandwidth in bandwidths.RULES:
        width = bandwidths.choose_bandwidth(centres, extent, edges, bandwidth)
    elif isinstance(bandwidth, Real) and 1e-12 < float(bandwidth) / extent.max() < 1e6:
        width = float(bandwidth)
    else:
        raise InputError(
            f"the bandwidth is {', '.join(bandwidths.RULES)} or a positive number on the window's "
            f"scale, not {bandwidth!r}"
        )
    widths = np.full(len(centres), width)
    if adaptive and len(centres):
        widths = bandwidths.grouped_bandwidths(
            bandwidths.adaptive_bandwidths(centres, extent, width)
        )
    parts = (GaussianSum(centres[widths == w], w, extent, edges) for w in np.unique(widths))
    return KernelEstimate(window, width, units, tuple(parts))
