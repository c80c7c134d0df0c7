"""A table of events: which columns are its coordinates, counts and types, and what they hold."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError, Ints
from poisson_bart.domain import MAX_COUNTED_EVENTS, MAX_DIMENSIONS, MAX_TYPES, check_limit
from .covariates.classes import label_codes
from .geo.features import holds_features
from .geo.points import Located, read_located
from .options import Reading
from .tables.frames import array_table, cell_text
from .tables.sources import is_path, is_table
from .tables.table import Table, find_columns
from .values.coordinates import holds_words, read_coordinates
from .values.numbers import tidy
from .wording import counted, listed, option, quoted


class EventTable(NamedTuple):
    """The columns of coordinates, and those of counts, types and exposure if there are any."""

    coordinates: Table
    counts: Table | None
    types: Table | None
    exposure: Table | None
    located: Located


def event_table(
    events: Any, names: list[str], dimension: int | None, marked: Sequence[Any], reading: Reading
) -> EventTable:
    """The `marked` counts, types and exposure are each a column's name, its values, or None."""
    named = [value.strip() for value in marked if isinstance(value, str)]
    if len({*names, *named}) < len(set(names)) + len(named):
        raise InputError(
            "a column can be only one of a coordinate, the counts, the types and the exposure"
        )
    if is_table(events) or holds_features(events):
        located = read_located(events, names, named, dimension, reading)
        whole, names = located.table, located.names
        table = whole.pick(names) if names else _unnamed(whole, named, is_path(events))
        advice = f"choose the coordinates with {option('columns')}"
        check_limit(len(table.names), MAX_DIMENSIONS, "columns", advice)
    elif named:
        raise InputError(f"an array has no column {quoted(named[0])}; give a value for each row")
    else:
        whole = table = array_table(events, names, dimension)
        located = Located(table, names)
    marks = zip(("counts", "types", "exposure"), marked, strict=True)
    counts, types, exposure = (marks_of(whole, key, value) for key, value in marks)
    return EventTable(table, counts, types, exposure, located)


def _unnamed(table: Table, taken: Sequence[str], always_note: bool) -> Table:
    """Leave out the columns that are `taken` or hold words or nothing, and say which are left."""
    others = find_columns(table.names, taken)
    free = [position for position in range(len(table.names)) if position not in others]
    if not free:
        raise InputError("it has no columns of coordinates")
    kept = [table.names[k] for k in free if not _is_remark(table.columns[k])]
    if not kept:  # Reading them will show the first cell that is at fault.
        return table.pick([table.names[position] for position in free])
    note = f"The coordinates are all the columns of numbers or dates: {listed(kept, 50)}."
    notes = (*table.notes, note) if always_note or len(kept) < len(free) else table.notes
    return replace(table.pick(kept), notes=notes)


def _is_remark(column: Any) -> bool:
    is_empty = len(column) > 0 and not any(tidy(cell_text(cell)) for cell in column)
    return is_empty or holds_words(column)


def marks_of(table: Table, key: str, value: Any) -> Table | None:
    if value is None:
        return None
    if isinstance(value, str):
        return table.pick([value.strip()])
    if np.ndim(value) != 1 or len(value) != len(table.rows):
        raise InputError(
            f"{key} must be the name of a column, or have a value for each of the "
            f"{counted(len(table.rows), 'row')}"
        )
    return replace(table, names=[key], columns=array_table(value, [key]).columns)


def read_counts(table: Table, reading: Reading) -> Floats:
    """Whole numbers, NaN where one is missing."""
    name, cells = table.names[0], table.columns[0]
    if getattr(getattr(cells, "dtype", None), "kind", None) == "b":
        table = replace(table, columns=[cells.astype(float)])
    text = "\n".join(cells) if isinstance(cells, list) and not reading.decimal else ""
    if table.usual_mark == "." and re.search(r"(?m),(?!000)\d\d\d$", text):
        reading = replace(reading, decimal=".")  # 1,022 is a count only as a thousand and more.
    counts = read_coordinates(table, reading, [None]).points[:, 0]
    faulty = np.flatnonzero((counts < 0) | (np.abs(counts - np.rint(counts)) > 1e-6))
    if len(faulty):
        raise InputError(
            f"{table.where(faulty)}, column {quoted(name)}: a count must be a whole number, "
            f"0 or more, not {counts[faulty[0]]:.12g}"
        )
    check_limit(np.nansum(counts), MAX_COUNTED_EVENTS, "counted events", "use a part of the data")
    return np.rint(counts)


def read_types(table: Table) -> tuple[Ints, tuple[str, ...]]:
    """Each row's position among the sorted names of the types, or -1 if it has none."""
    codes, names = label_codes(table.columns[0])
    what = f"types in the column {quoted(table.names[0])}"
    check_limit(len(names), MAX_TYPES, what, "merge the rare ones, or leave them out")
    return np.nan_to_num(codes, nan=-1).astype(np.intp), names
