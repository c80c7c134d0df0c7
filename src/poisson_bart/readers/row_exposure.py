"""What a table of counts itself says of the exposure: a column of it, and counts that are blank."""

import os
import re
from typing import Any

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, sums_by
from poisson_bart.domain import (
    MAX_WEIGHT_AXES,
    MAX_WEIGHT_CELLS,
    Events,
    Exposure,
    Window,
    step_grid,
)
from .geo.exposures import times_by_type
from .options import Reading
from .tables.table import Table
from .values.coordinates import read_coordinates
from .wording import counted, quoted

_FILES = "csv|tsv|txt|xlsx?|parquet|tiff?|asc|nc|gpkg|shp|fgb|(geo)?json|zip|gz|bz2|xz"


def exposure_column(exposure: Any) -> str | None:
    """The name of a column of the events' table, if the option gives one and not a file."""
    if not isinstance(exposure, str) or os.path.exists(exposure):  # noqa: PTH110 (never raises)
        return None
    name = exposure.removeprefix("total=")
    is_file = os.path.exists(name) or re.search(rf"(?i)[/\\]|\.({_FILES})$", name)  # noqa: PTH110
    return None if is_file else name.strip()


def read_amounts(table: Table, reading: Reading) -> Floats:
    """A column of exposures, NaN where it is blank."""
    amounts = read_coordinates(table, reading, [None]).points[:, 0]
    table.refuse(amounts < 0, f"the exposure {quoted(table.names[0])} is negative")
    return amounts


def with_row_exposure(
    window: Window, rows: Events, blank: Bools, amounts: Floats | None
) -> tuple[Window, list[str], list[str]] | None:
    """Each row's step has its amount, or none if its count is blank. None if they form no grid.

    An amount is a factor in time, and else the total in its step. With notes, and doubts.
    """
    types, within = rows.type_count, rows.possible_in(window.box(window.bounds))
    rows, blank = rows.take(within), blank[within]
    grid = (
        step_grid(rows, window, MAX_WEIGHT_CELLS // types)
        if window.dimension <= MAX_WEIGHT_AXES
        else None
    )
    if grid is None:
        return None
    edges, shape = grid[0], [types, *(len(lines) - 1 for lines in grid[0])]
    cell = rows.kinds * np.prod(shape[1:]) + grid[1]

    def summed(values: Any) -> Floats:
        return sums_by(cell, values, int(np.prod(shape))).reshape(shape)

    totals: tuple[int, ...]
    axes, notes, doubts = tuple(range(window.dimension)), [], []
    if blank.any():
        notes.append(f"Took {counted(int(blank.sum()), 'blank count')} as not observed.")
    if amounts is None:
        if (summed(blank) * summed(~blank)).any():  # Only a part of a step's events is unknown.
            return None
        values, totals = 1.0 * (summed(blank) == 0), ()
    else:
        values = summed(np.nan_to_num(amounts[within]) * ~blank)
        if several := int((summed(None) > 1).sum()):
            notes.append(f"Added up the exposures in {counted(several, 'step')} with several rows.")
        if (absent := summed(None) == 0).any():
            steps = f"{counted(int(absent.sum()), 'step')} with no row"
            if rows.weights[~blank].min(initial=2) != 1:
                notes.append(f"Took {steps} as not observed.")
            else:  # A table that was counted up from cases lists no zeros.
                values, doubt = _with_zeros(values, absent, steps)
                doubts.append(doubt)
        totals = tuple(axis for axis in axes if not window.times[axis])
        for axis, widths in enumerate(np.ix_(*map(np.diff, edges))):
            values /= widths if axis in totals else 1
    if not values.any():
        raise InputError("nothing was observed: every count is blank, or has no exposure")
    table = Exposure(axes, tuple(edges), values.mean(axis=0), totals, amounts is None)
    return times_by_type(window, table, values), notes, doubts


def _with_zeros(values: Floats, absent: Bools, steps: str) -> tuple[Floats, str]:
    """Steps with no row get their type's exposure, if that never varies. And a doubt."""
    highest = values.max(axis=tuple(range(1, values.ndim)), keepdims=True)
    if ((values == highest) | (values == 0)).all():
        return np.where(absent, highest, values), (
            f"No count is 0, so {steps} are taken as 0. "
            "If one was not observed, give it a blank count."
        )
    return values, (
        f"No count is 0, and {steps} are taken as not observed, since their exposure is unknown. "
        "If they had no events, the rate is overstated: add them, with a count of 0."
    )
