"""Finding a number that an intensity never passes in a window."""

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.domain import Window, lattice, sides, sobol_points
from .formula import Formula
from .steps import StepProduct, Steps
from .truth import TrueIntensity

_PROBES = 2**14
_MOST_CORNER_AXES = 12
_ROUNDS = 200
_BOXES_A_ROUND = 512
_TIGHT = 1.1
_TOO_LOOSE = 50.0
_CHEAP_PROPOSALS = 10_000_000
_UNPROVEN_MARGIN = 2.0
_ROUNDING_MARGIN = 1 + 1e-9


def most_exposure(window: Window) -> float:
    """The highest exposure, times the replicates."""
    highest = window.peak_exposure
    return highest * window.replicates


def survey(truth: TrueIntensity) -> tuple[Floats, float]:
    """The highest point that a search finds (as one row, or none), and a bound for thinning.

    The bound is exact for steps. For a formula it is proven by interval arithmetic, so no peak is
    too narrow to be seen. Where no useful proof is found, and for any other function, it is twice
    the highest value met in a search.
    """
    window, function = truth.window, truth.function
    probes = sobol_points(window.dimension, _PROBES)
    if window.dimension <= _MOST_CORNER_AXES:
        probes = np.concatenate([probes, lattice([np.array([0.0, 1.0])] * window.dimension)])
    summit = _Summit(truth)
    summit.visit(np.clip(window.from_unit(probes), window.low, window.high))
    if isinstance(function, Steps | StepProduct):
        return summit.point, function.maximum(window.bounds) * _ROUNDING_MARGIN
    if isinstance(function, Formula):
        proven = _branch_and_bound(function, window, summit)
        cheap = proven * most_exposure(window) * window.box_volume <= _CHEAP_PROPOSALS
        if cheap or proven <= _TOO_LOOSE * summit.height:
            return summit.point, proven * _ROUNDING_MARGIN
    # Close in on the best point, in boxes that halve.
    for halvings in range(1, 30):
        if len(summit.point):
            offsets = (probes[:256] - 0.5) * sides(window.bounds) / 2**halvings
            summit.visit(np.clip(summit.point + offsets, window.low, window.high))
    return summit.point, _UNPROVEN_MARGIN * summit.height


class _Summit:
    """The highest point of the window visited so far."""

    def __init__(self, truth: TrueIntensity) -> None:
        self.truth = truth
        self.point = np.empty((0, truth.window.dimension))
        self.height = 0.0

    def visit(self, points: Floats) -> None:
        points = points[self.truth.window.contains(points)]
        if len(points):
            values = self.truth.intensity(points)
            if values.max() > self.height:
                self.point, self.height = points[[values.argmax()]], float(values.max())


def _branch_and_bound(formula: Formula, window: Window, summit: _Summit) -> float:
    """Halve the boxes with the highest ceilings until every ceiling is near a value seen."""
    axes = np.array(formula.axes, dtype=np.intp)
    boxes = window.bounds[None]
    ceilings = formula.range(boxes)[1]
    for _ in range(_ROUNDS if len(axes) else 0):
        highest = np.argsort(-ceilings, kind="stable")[:_BOXES_A_ROUND]
        highest = highest[ceilings[highest] > _TIGHT * summit.height]
        if not len(highest):
            break
        lower, upper, rows = boxes[highest], boxes[highest], np.arange(len(highest))
        longest = axes[np.argmax((sides(lower) / sides(window.bounds))[:, axes], axis=1)]
        lower[rows, longest, 1] = upper[rows, longest, 0] = lower[rows, longest].mean(axis=1)
        halves = np.concatenate([lower, upper])
        # Off centre, since round numbers are where formulas such as sin(x)/x have their holes.
        summit.visit(halves[..., 0] + sides(halves) / np.sqrt(5))
        boxes = np.concatenate([np.delete(boxes, highest, axis=0), halves])
        ceilings = np.concatenate([np.delete(ceilings, highest), formula.range(halves)[1]])
    return max(float(ceilings.max()), summit.height)
