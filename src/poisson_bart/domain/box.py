"""The axes of a window: their names, ranges and coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from poisson_bart.base import Floats, InputError
from .cells import rounding_slack
from .limits import MAX_DIMENSIONS, check_limit
from .names import default_names
from .times import TimeAxis, Times


@dataclass(frozen=True, eq=False)
class Box:
    """A range on each named axis, some of which may be times."""

    low: Floats
    high: Floats
    names: tuple[str, ...]
    times: tuple[TimeAxis | None, ...]

    @classmethod
    def box(
        cls, bounds: ArrayLike, names: Sequence[str] | None = None, times: Times | None = None
    ) -> Self:
        """The box with one (low, high) for each dimension."""
        try:
            pairs = np.array(bounds, dtype=np.float64, ndmin=2)
        except (TypeError, ValueError):
            pairs = np.empty(0)
        if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
            raise InputError("the window must be a list of (low, high), one for each dimension")
        pairs.flags.writeable = False
        names = default_names(len(pairs)) if names is None else tuple(names)
        times = (None,) * len(pairs) if times is None else tuple(times)
        return cls(pairs[:, 0], pairs[:, 1], names, times)

    def __post_init__(self) -> None:
        check_limit(self.dimension, MAX_DIMENSIONS, "dimensions", "choose fewer columns")
        if len(set(self.names)) != self.dimension or len(self.names) != self.dimension:
            raise InputError(f"the window needs {self.dimension} different names for its axes")
        for axis in range(self.dimension):
            self._check_range(axis)
        if not 1e-250 < self.box_volume < 1e250:
            raise InputError("the window's volume is too large or too small; rescale its axes")

    def _check_range(self, axis: int) -> None:
        low, high, name = self.low[axis], self.high[axis], self.names[axis]
        if not (abs(low) < 1e300 and abs(high) < 1e300):
            raise InputError(f"the window's range of {name} must be finite, not {low} to {high}")
        if high - low <= 1e4 * self._slack[axis]:
            fault = "too narrow for its size" if high > low else "reversed"
            raise InputError(
                f"the window's range of {name} is {'empty' if high == low else fault}: "
                + " to ".join(self.to_text(axis, [low, high]))
            )

    @property
    def dimension(self) -> int:
        return len(self.low)

    @property
    def bounds(self) -> Floats:
        """The (d, 2) bounding box."""
        return np.column_stack([self.low, self.high])

    @property
    def box_volume(self) -> float:
        """The volume of the bounding box."""
        with np.errstate(over="ignore"):
            return float(np.prod(self.high - self.low))

    @property
    def _slack(self) -> Floats:
        return rounding_slack(self.low, self.high)

    def to_unit(self, points: Floats) -> Floats:
        """Map the bounding box onto the unit cube."""
        return (points - self.low) / (self.high - self.low)

    def from_unit(self, points: Floats) -> Floats:
        """Map the unit cube onto the bounding box."""
        return self.low + points * (self.high - self.low)

    def edges(self, axis: int, cells: int) -> Floats:
        """The edges of so many equal cells along one axis."""
        return np.linspace(self.low[axis], self.high[axis], cells + 1)

    def boxes_on(self, axes: Sequence[int], ranges: Floats) -> Floats:
        """(..., d, 2) boxes that have these (..., axis, 2) ranges, and all of each other axis."""
        boxes = np.tile(self.bounds, (*ranges.shape[:-2], 1, 1))
        boxes[..., list(axes), :] = ranges
        return boxes

    def slabs(self, axis: int, cells: int) -> Floats:
        """The boxes between the `edges` of one axis."""
        edges = self.edges(axis, cells)
        return self.boxes_on([axis], np.column_stack([edges[:-1], edges[1:]])[:, None])

    def centres(self, axis: int, cells: int) -> Floats:
        """The centres of so many equal cells along one axis."""
        length = self.high[axis] - self.low[axis]
        return self.low[axis] + length * (2 * np.arange(cells) + 1) / (2 * cells)

    def range_text(self, axis: int, ends: ArrayLike) -> str:
        """Such as "x from 0 to 10"."""
        return f"{self.names[axis]} from {' to '.join(self.to_text(axis, ends))}"

    def to_text(self, axis: int, values: ArrayLike) -> list[str]:
        """Coordinates of one axis as users write them: date-times in ISO 8601."""
        if time := self.times[axis]:
            return time.to_text(values)
        return [f"{value:.12g}" for value in np.ravel(values)]
