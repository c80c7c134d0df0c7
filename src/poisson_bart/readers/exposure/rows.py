"""What a table of counts itself says of the exposure: a column of it, and counts that are blank."""

import os
import re
from typing import Any

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, sums_by
from poisson_bart.domain import MAX_WEIGHT_AXES, MAX_WEIGHT_CELLS, Events, Exposure, Window
from poisson_bart.domain.steps import step_grid
from ..common import Sieve, Table, counted, doubt, named, note
from ..values import read_numbers
from .tables import times_by_type

BLANK_IF_UNSEEN = "If one was not observed, give it a blank count."
_FILES = "csv|tsv|txt|xlsx?|parquet|tiff?|asc|nc4?|grd|km[lz]|gpkg|shp|fgb|(geo)?json|zip|gz|bz2|xz"


def exposure_column(exposure: Any) -> str | None:
    """The name of a column of the events' table, if the option gives one and not a file."""
    if not isinstance(exposure, str) or os.path.exists(exposure):  # noqa: PTH110 (never raises)
        return None
    name = exposure.removeprefix("total=")
    is_file = os.path.exists(name) or re.search(rf"(?i)[/\\]|\.({_FILES})$", name)  # noqa: PTH110
    return None if is_file else name.strip()


def read_amounts(table: Table) -> Floats:
    """A column of exposures, NaN where it is blank."""
    table.refuse((amounts := read_numbers(table)) < 0, f"{named(table.names)} is negative")
    return amounts


def with_row_amounts(window: Window, rows: Events, blank: Bools, amounts: Any, sieve: Sieve) -> Any:
    """Each row's step has its amount, or none if its count is blank. None if they form no grid.

    An amount is a factor in time, and else the total in its step.
    """
    types, within = rows.type_count, rows.possible_in(window.box(window.bounds))
    rows, blank = rows.take(within), blank[within]
    grid = step_grid(rows, window, MAX_WEIGHT_CELLS // types)
    if window.dimension > MAX_WEIGHT_AXES or not grid:
        return None
    edges, shape = grid[0], [types, *(len(lines) - 1 for lines in grid[0])]
    cell = rows.kinds * np.prod(shape[1:]) + grid[1]

    def summed(values: Any) -> Floats:
        return sums_by(cell, values, int(np.prod(shape))).reshape(shape)

    axes, absent = tuple(range(window.dimension)), summed(None) == 0
    totals = tuple(axis for axis in axes if amounts is not None and not window.times[axis])
    steps = f"{counted(int(absent.sum()), 'step')} with no row"
    if amounts is None:
        known = summed(~blank) > 0
        if partly := int((blank & known.flat[cell]).sum()):  # Only a part of a step is unknown.
            if not sieve.drop:
                return None
            doubt(f"Took {counted(partly, 'blank count')} as 0, beside known ones in their steps.")
        # A step that has nothing but blanks was not observed for any type.
        values = 1.0 * (known | (absent & (known.any(axis=0) | absent.all(axis=0))))
        blank = blank & ~known.flat[cell]
        if 0 < absent.sum() <= sieve.dropped:
            values[absent] = 0
            note(f"Took {steps} as not observed, since as many rows were dropped.")
        elif values.all():
            return window
    else:
        values = summed(np.nan_to_num(amounts[within]) * ~blank)
        if several := int((summed(None) > 1).sum()):
            note(f"Added up the exposures in {counted(several, 'step')} with several rows.")
        # A table that was counted up from cases lists no zeros.
        if absent.sum() > sieve.dropped and rows.weights[~blank].min(initial=2) == 1:
            values = _with_zeros(values, absent, steps)
        elif absent.any():
            note(f"Took {steps} as not observed.")
        for axis, widths in enumerate(np.ix_(*map(np.diff, edges))):
            values /= widths if axis in totals else 1
    if blank.any():
        note(f"Took {counted(int(blank.sum()), 'blank count')} as not observed.")
    if not values.any():
        raise InputError("nothing was observed: every count is blank, or has no exposure")
    table = Exposure(axes, tuple(edges), values.mean(axis=0), totals, amounts is None)
    return times_by_type(window, table, values)


def _with_zeros(values: Floats, absent: Bools, steps: str) -> Floats:
    """Steps with no row get their type's exposure, if that never varies."""
    highest = values.max(axis=tuple(range(1, values.ndim)), keepdims=True)
    if ((values == highest) | (values == 0)).all():
        doubt(f"No count is 0, so {steps} are taken as 0. {BLANK_IF_UNSEEN}")
        return np.where(absent, highest, values)
    doubt(
        f"No count is 0, and {steps} are taken as not observed, since their exposure is unknown. "
        "If they had no events, the rate is overstated: add them, with a count of 0."
    )
    return values
