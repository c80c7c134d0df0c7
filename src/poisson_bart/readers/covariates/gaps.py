"""Where a covariate has no data: small gaps are filled, and large ones refused or left out."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from poisson_bart.base import InputError
from poisson_bart.domain import Covariate, Events, Exposure, Window
from ..common import counted, doubt, note, option
from ..placing.layers import Grid, part_of, pixel_shares

# Gaps are filled up to the first share of the window; up to the second, if so few pixels deep.
_ANY_GAPS, _THIN_GAPS, _DEEPEST = 0.01, 0.15, 2.0


def filled(window: Window, grid: Grid, events: Events | None, drop: bool) -> tuple[Any, Window]:
    """The values with each gap filled from the nearest pixel; and what is left of the window."""
    if not (blank := np.isnan(grid.values)).any():
        return grid.values, window
    shares = pixel_shares(window, grid)
    if not shares[~blank].any():
        raise InputError(f"it has no data in the window ({window.description})")
    nearest, depth = _nearest(np.packbits(blank).tobytes(), blank.shape)
    values = grid.values.copy()
    values[blank] = grid.values.flat[nearest]
    if not (part := part_of(window, grid, blank)):
        return values, window
    lack, share, count, total = f"has no data on {part}", shares[blank].sum(), 0, 0
    if events is not None:
        weights = events.weights * window.contains(events.points)
        count = weights[
            Covariate("gaps", grid.axes, grid.edges, blank).at(events.points) == 1
        ].sum()
        total = weights.sum()
        lack = lack.replace(" (", f", with {counted(count, 'event')} (", 1)
    is_thin = depth[shares[blank] > 0].max() <= _DEEPEST * max(grid.cuts, 1)
    if share <= (_THIN_GAPS if is_thin else _ANY_GAPS):
        # Where no data has a meaning, as flat ground has no aspect, the events show it.
        expected = share * total * (events is not None and events.districts is None)
        is_odd = expected and abs(count - expected) > max(
            0.04 * total, 4 * expected**0.5, expected / 2
        )
        advice = " Their rate stands out, so give them a value or a class of their own."
        (doubt if is_odd else note)(
            f"It {lack}; those pixels take the value of the nearest.{advice * bool(is_odd)}"
        )
        return values, window
    is_minor = events is not None and 2 * count <= total and share <= 0.5
    if drop:
        (note if is_minor else doubt)(f"It {lack}; that part is left out of the window.")
        observed = Exposure(grid.axes, grid.edges, (~blank).astype(float), implied=True)
        return values, replace(window, exposure=window.exposure_times(observed))
    every = "date" if window.times[grid.axes[0]] else "place"
    otherwise = f", or set {option('drop')} to leave that part out" * bool(is_minor)
    raise InputError(f"it {lack}; give a value for every {every}, or a smaller window{otherwise}")


@lru_cache(maxsize=1)  # Rasters come in sets with one mask.
def _nearest(packed: bytes, shape: tuple[int, ...]) -> tuple[Any, Any]:
    """For each blank pixel, the flat position of the nearest with data, and how far that is."""
    from scipy.ndimage import distance_transform_edt

    blank = np.unpackbits(np.frombuffer(packed, np.uint8), count=int(np.prod(shape))).reshape(shape)
    index = distance_transform_edt(blank, return_distances=False, return_indices=True)[:, blank > 0]
    depth = np.linalg.norm(index - np.nonzero(blank), axis=0).astype(np.float32)
    return np.ravel_multi_index(tuple(index), shape), depth
