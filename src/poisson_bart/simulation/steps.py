"""Intensities that are tables of steps, and products of such tables."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from poisson_bart.base import Floats, InputError, check_whole
from poisson_bart.domain import check_limit, lattice, sides
from .integrals import step_integrals

MAX_STEP_CELLS = 1_000_000


class Steps:
    """A level for each cell between breaks; a point on a break takes the upper level.

    `breaks` maps an axis, counted from 0, to its rising inner breaks. `levels` nests once for each
    of these axes, in the order given.
    """

    def __init__(self, breaks: Mapping[int, ArrayLike], levels: ArrayLike) -> None:
        self.breaks = {axis: _checked_breaks(axis, values) for axis, values in breaks.items()}
        self.axes = tuple(self.breaks)
        shape = _table_shape(self.breaks)
        self.levels = _numbers(levels)
        if self.levels.shape != shape:
            raise InputError(
                f"these breaks need a table of {' x '.join(map(str, shape)) or 1} levels: "
                "numbers, one more than the breaks along each axis"
            )
        if not (np.isfinite(self.levels) & (self.levels >= 0)).all():
            raise InputError("the levels of steps must be finite numbers, none negative")

    def __call__(self, points: Floats) -> Floats:
        self._check_dimension(points.shape[1])
        cells = tuple(
            np.searchsorted(breaks, points[:, axis], side="right")
            for axis, breaks in self.breaks.items()
        )
        return self.levels[cells] + np.zeros(len(points))

    def maximum(self, box: Floats) -> float:
        """The highest level within a (d, 2) box."""
        self._check_dimension(len(box))
        spans = (np.searchsorted(lines, box[axis], "right") for axis, lines in self.breaks.items())
        return float(self.levels[tuple(slice(first, last + 1) for first, last in spans)].max())

    def means(self, boxes: Floats) -> Floats:
        """The exact mean over each of the (B, d, 2) boxes; 0 where a side that it uses is 0."""
        self._check_dimension(boxes.shape[1])
        own = boxes[:, list(self.axes)]
        edges = [np.concatenate([[-np.inf], lines, [np.inf]]) for lines in self.breaks.values()]
        volumes = sides(own).prod(axis=1)
        return step_integrals(edges, self.levels, own) / np.where(volumes > 0, volumes, 1)

    def _check_dimension(self, dimension: int) -> None:
        if self.axes and max(self.axes) >= dimension:
            raise InputError(
                f"the steps use x{max(self.axes) + 1}, but the window has {dimension} dimension(s)"
            )


class StepProduct:
    """The product of tables of steps."""

    def __init__(self, factors: Sequence[Steps]) -> None:
        if not factors:
            raise InputError("a product of steps needs at least one table")
        # Tables that share an axis become one, so that the rest are independent.
        self._factors: list[Steps] = []
        for factor in factors:
            for other in [old for old in self._factors if set(old.axes) & set(factor.axes)]:
                self._factors.remove(other)
                factor = _merged(other, factor)
            self._factors.append(factor)
        self.breaks = {axis: f.breaks[axis] for f in self._factors for axis in f.axes}
        self.axes = tuple(sorted(self.breaks))

    def __call__(self, points: Floats) -> Floats:
        return np.prod([factor(points) for factor in self._factors], axis=0)

    def maximum(self, box: Floats) -> float:
        """The highest level within a (d, 2) box."""
        return math.prod(factor.maximum(box) for factor in self._factors)

    def means(self, boxes: Floats) -> Floats:
        """The exact mean over each of the (B, d, 2) boxes; 0 where a side that it uses is 0."""
        return np.prod([factor.means(boxes) for factor in self._factors], axis=0)


def _numbers(values: ArrayLike) -> Floats:
    """An array of floats; a lone NaN where the values are ragged or not numbers."""
    try:
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        return np.array(np.nan)


def _checked_breaks(axis: int, values: ArrayLike) -> Floats:
    check_whole("an axis of steps", axis, least=0)
    breaks = _numbers(values)
    if breaks.ndim != 1 or not np.isfinite(breaks).all() or (np.diff(breaks) <= 0).any():
        raise InputError(f"the breaks on x{axis + 1} must be a list of rising, finite numbers")
    return breaks


def _table_shape(breaks: Mapping[int, Floats]) -> tuple[int, ...]:
    shape = tuple(len(lines) + 1 for lines in breaks.values())
    check_limit(math.prod(shape), MAX_STEP_CELLS, "cells of steps", "use fewer breaks")
    return shape


def _merged(first: Steps, second: Steps) -> Steps:
    axes = sorted({*first.axes, *second.axes})
    breaks = {a: np.union1d(first.breaks.get(a, []), second.breaks.get(a, [])) for a in axes}
    shape = _table_shape(breaks)
    corners = lattice([np.append(-np.inf, breaks.get(a, [])) for a in range(axes[-1] + 1)])
    return Steps(breaks, (first(corners) * second(corners)).reshape(shape))
