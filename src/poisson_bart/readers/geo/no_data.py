"""Where a grid has no data: marks that stand for none, and how much of a window that is."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poisson_bart.base import Floats
from poisson_bart.domain import Window, cell_means
from .layers import Grid

_MARKS = np.array(
    [
        *(sign * (10**digits - 1) for sign in (-1, 1) for digits in range(4, 10)),
        *(-999, -999.9, -9999.9, -32768, -32767, 32767, 255, 65535, 2**24 - 1),
        *(-(2**31), 2**31 - 1, 2**32 - 1, -(2.0**63), -3.4028235e38, 3.4028235e38, 9.96921e36),
    ]
)
_HUGE = 1e18  # The marks of 64-bit integers and of floats are beyond this.


def marks_in(values: NDArray[Any]) -> list[Any]:
    """The usual marks for no data that stand apart from the other values."""
    marks, huge = [], np.unique(values[np.abs(values) > _HUGE])
    # Many huge values, or several with no others beside them, are the data themselves.
    is_vast = len(huge) > 4 or (len(huge) > 1 and not (np.abs(values) <= _HUGE).any())
    for extreme in (np.fmin, np.fmax) * 2:
        mark = extreme.reduce(values, axis=None, initial=np.nan)
        is_huge = abs(mark) > _HUGE and not is_vast
        if not (is_huge or np.isclose(mark, _MARKS, rtol=1e-7, atol=0).any()):
            continue
        rest = values[(values != mark) & ~np.isnan(values)]
        near = rest[np.sign(rest) == np.sign(mark)]
        is_far = abs(mark) / 2 > np.abs(near).max(initial=0) and (len(near) or mark < 0)
        if mark == 255:  # It may well be a true value.
            is_far = is_far and np.count_nonzero(values == mark) > 2 and np.ptp(near) > 0
        if is_huge or (len(rest) and is_far):
            marks.append(mark)
            values = rest
    return marks


def pixel_shares(window: Window, grid: Grid) -> Floats:
    """The share of the window in each pixel, leaving out where the exposure is zero."""
    return _shares(window, grid.axes, tuple(lines.tobytes() for lines in grid.edges))


@lru_cache(maxsize=1)  # Rasters come in sets on one grid.
def _shares(window: Window, axes: tuple[int, ...], edges: tuple[bytes, ...]) -> Floats:
    lines = {axis: window.bounds[axis] for axis in window.weighted_axes}
    lines |= dict(zip(axes, map(np.frombuffer, edges), strict=True))
    lines = dict(sorted(lines.items()))
    exposure = window.exposure
    if exposure and (exposure.values > 0).all():
        exposure = None
    elif exposure:
        exposure = replace(exposure, values=(exposure.values > 0).astype(float))
    shares = cell_means(lines, window.bounds, window.region, exposure)
    for widths in np.ix_(*map(np.diff, lines.values())):
        shares = shares * widths
    # Rounding leaves slivers beyond a border that runs along the pixels' edges.
    shares[shares < 1e-7 * shares.max()] = 0
    return (shares / shares.sum()).reshape([len(lines[axis]) - 1 for axis in axes])


def place_of(window: Window, grid: Grid, pixels: Any) -> str:
    """The ranges within which these pixels lie."""
    spans = []
    for position, (axis, lines) in enumerate(zip(grid.axes, grid.edges, strict=True)):
        met = np.flatnonzero(np.moveaxis(pixels, position, 0).reshape(len(lines) - 1, -1).any(1))
        spans.append(window.range_text(axis, lines[[met[0], met[-1] + 1]]))
    return ", ".join(spans)


def percent(share: float) -> str:
    """Such as "2.5%"."""
    return f"{100 * share:.3g}%"
