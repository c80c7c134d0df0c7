"""Noticing coordinates that were recorded more coarsely than the fit's grid."""

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.domain.window import Window
from poisson_bart.readers.wording import option, quoted

# With fewer events on each value, the trees cannot tell the values from the gaps between them.
_EVENTS_A_VALUE = 3
_UNEVEN = 0.01  # of the shortest step


def rounding_notes(points: Floats, window: Window, grid: int) -> list[str]:
    """A note for each axis on which events pile up, as dates with no time of day do."""
    notes = []
    for name, column, width in zip(window.names, points.T, window.high - window.low, strict=True):
        values = np.unique(column)
        if len(values) < 2 or len(column) < _EVENTS_A_VALUE * len(values):
            continue
        gaps = np.diff(values)
        steps = round(min(width / gaps.min(), grid))
        if steps >= grid:
            continue
        multiples = gaps / gaps.min()
        if np.abs(multiples - np.rint(multiples)).max() > _UNEVEN:
            # Months, or days across a change of the clocks: no grid has one value in each segment.
            notes.append(
                f"{quoted(name)} seems to be rounded to steps of unequal length, so the estimate "
                "may show false spikes with any grid. Spread each event at random over its step."
            )
        else:
            notes.append(
                f"{quoted(name)} seems to be rounded to {steps} steps, but the grid has {grid}, "
                f"so the estimate may show false spikes. Set {option('grid')} to {max(steps, 2)}, "
                "or spread each event at random over its step."
            )
    return notes
