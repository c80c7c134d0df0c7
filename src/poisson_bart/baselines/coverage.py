"""How much of a Gaussian falls where a window was observed, for a region or an exposure."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import convolve1d
from scipy.special import ndtr

from poisson_bart.base import Floats
from poisson_bart.domain import Window

_CELLS_A_SIDE = {1: 1000, 2: 200, 3: 48}
_LEAST_CELLS = 1.25  # in a bandwidth on lines
_VALUES_AT_ONCE = 2**21


@dataclass(frozen=True, eq=False)
class Coverage:
    """The mean of [in the region] * exposure in equal cells along `axes`."""

    axes: tuple[int, ...]
    means: Floats

    @classmethod
    def of(cls, window: Window) -> "Coverage | None":
        """None for a plain box."""
        weighted = window.cell_weights(_CELLS_A_SIDE.get(len(window.weighted_axes), 1))
        if not weighted:
            return None
        axes, means = weighted
        # A line is smeared over its cell, which would widen a kernel by a sixth of a cell squared.
        for axis in window.network.axes if window.network else ():
            means = convolve1d(means, np.array([-1, 14, -1]) / 12, axes.index(axis))
        return cls(axes, means)

    @staticmethod
    def least_shares(window: Window) -> Floats:
        """Of each side, the narrowest bandwidth whose masses are within a few per cent."""
        cells = _CELLS_A_SIDE.get(len(window.weighted_axes), 1)
        on_lines = np.isin(range(window.dimension), window.network.axes if window.network else ())
        return np.where(on_lines, _LEAST_CELLS / cells, 1e-300)

    def masses(self, centres: Floats, bandwidth: float, extent: Floats, box: Floats) -> Floats:
        """Each centre's Gaussian times the means, integrated over a box within 0 to `extent`."""
        means, lines = self.means, [box[axis] for axis in range(len(extent))]
        for position, axis in enumerate(self.axes):
            every = np.clip(np.linspace(0, extent[axis], len(self.means) + 1), *box[axis])
            met = np.flatnonzero(np.diff(every) > 0)
            if not len(met):
                return np.zeros(len(centres))
            means, lines[axis] = means.take(met, position), every[met[0] : met[-1] + 2]
        means = means.reshape([len(ends) - 1 for ends in lines])
        order = np.argsort(means.shape)[::-1]  # the one large product is then a matrix's
        means = means.transpose(order).reshape(max(means.shape), -1)
        totals = np.empty(len(centres))
        step = max(1, _VALUES_AT_ONCE // max(means.shape))
        for start in range(0, len(centres), step):
            some = centres[start : start + step]
            first, *others = (
                np.diff(ndtr((lines[axis] - some[:, axis, None]) / bandwidth)) for axis in order
            )
            partial = first @ means
            for shares in others:
                partial = np.einsum("nc,ncr->nr", shares, partial.reshape(*shares.shape, -1))
            totals[start : start + step] = partial[:, 0]
        return totals
