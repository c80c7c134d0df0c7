"""Noticing coordinates that were recorded more coarsely than the fit's grid."""

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.domain.window import Window
from poisson_bart.readers.wording import option, quoted

# With fewer events on each value, the trees cannot tell the values from the gaps between them.
_EVENTS_A_VALUE = 3


def rounding_notes(points: Floats, window: Window, grid: int) -> list[str]:
    """A note for each axis on which events pile up, as dates with no time of day do."""
    notes = []
    for name, column, width in zip(window.names, points.T, window.high - window.low, strict=True):
        values = np.unique(column)
        if len(values) < 2 or len(column) < _EVENTS_A_VALUE * len(values):
            continue
        steps = round(min(width / np.diff(values).min(), grid))
        if steps < grid:
            notes.append(
                f"{quoted(name)} seems to be rounded to {steps} steps, but the grid has {grid}, "
                f"so the estimate may show false spikes. Set {option('grid')} to {max(steps, 2)}, "
                "or spread each event at random over its step."
            )
    return notes
