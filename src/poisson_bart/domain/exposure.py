"""A known exposure, such as population or survey effort, constant in each cell of a grid."""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.base.errors import InputError
from poisson_bart.domain.cells import locate
from poisson_bart.domain.limits import MAX_WEIGHT_CELLS, check_limit


@dataclass(frozen=True, eq=False)
class Exposure:
    """`values` in the cells between `edges`, along a window's rising `axes`; NaN is unknown.

    Events occur at the rate times the exposure, so an exposure is a density, not a cell's total.
    """

    axes: tuple[int, ...]
    edges: tuple[Floats, ...]
    values: Floats
    from_totals: bool = False  # so it is per unit of its axes, and the rate is not

    def __post_init__(self) -> None:
        check_limit(self.values.size, MAX_WEIGHT_CELLS, "exposure cells", "use a coarser grid")
        if self.values.shape != tuple(len(lines) - 1 for lines in self.edges):
            raise InputError("the exposure needs one more edge than cells on each axis")
        if not all(np.isfinite(lines).all() and (np.diff(lines) > 0).all() for lines in self.edges):
            raise InputError("the edges of the exposure's cells must be finite and rising")
        if (self.values < 0).any() or np.isinf(self.values).any():
            raise InputError("the exposure must be finite and not negative")
        if not (self.values > 0).any():
            raise InputError("the exposure is nowhere above zero")

    def at(self, points: Floats, slack: Floats) -> Floats:
        """The exposure at a window's (n, d) points; zero where it is unknown."""
        axes = list(self.axes)
        cells = locate(points[:, axes], self.edges, slack[axes], self.values > 0)
        return np.nan_to_num(self.values[tuple(cells.T)])
