"""A table of events: which columns are its coordinates, counts and types, and what they hold."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, Ints
from poisson_bart.domain import MAX_COUNTED_EVENTS, MAX_DIMENSIONS, MAX_TYPES, check_limit
from poisson_bart.options.data import DataOptions
from ..common import Table, counted, listed, name_key, note, option, quoted
from ..common.hints import is_presence_name, range_ends
from ..exposure.rows import exposure_column
from ..formats import Source, array_table
from ..values import dated_columns, holds_words, is_remark, read_numbers
from ..values.classes import doubt_spellings, label_codes, read_presence
from .points import Located, read_located


def event_table(source: Source, options: DataOptions, names: list[str], dimension: Any) -> Located:
    """The coordinates. The columns of counts, types and exposure are entered among the roles."""
    marked = options.counts, options.types, exposure_column(options.exposure)
    taken = [value.strip() for value in marked if isinstance(value, str)]
    if len({*map(name_key, names + taken)}) < len({*map(name_key, names)}) + len(taken):
        raise InputError("a column has one role: a coordinate, the counts, types or exposure")
    if source.holds:
        located = read_located(source, names, taken, dimension)
    elif taken:
        raise InputError(f"an array has no column {quoted(taken[0])}; give a value for each row")
    else:
        table = replace(array_table(source.data, names, dimension), reading=source.reading)
        located = Located(table, list(table.names))
    take_roles(whole := located.table, *marked)
    for name, cells in (*whole.others, *whole.without([*located.names, *taken]).items()):
        if is_presence_name(name) and len(name) > 2 and read_presence(cells) is not None:
            source.reading.roles["mark of presence"] = replace(whole, names=[name], columns=[cells])
    names = located.names or _unnamed(whole.without(taken), bool(source.path), dimension)
    check_limit(len(names), MAX_DIMENSIONS, "columns", f"choose them with {option('columns')}")
    return located._replace(table=whole.pick(names), names=names)


def _unnamed(free: Table, always_note: bool, dimension: int | None) -> list[str]:
    """The columns of numbers or dates that have no other role."""
    if not free.names:
        raise InputError("it has no columns of coordinates")
    kept = [name for name, cells in free.items() if not (is_remark(cells) or free.role_of(name))]
    ends = range_ends([name for name in dated_columns(free) if name in kept])
    if len(ends) == 2 and dimension != len(kept):
        kept = ["/".join(ends) if name == ends[0] else name for name in kept if name != ends[1]]
    if kept and (always_note or len(kept) < len(free.names)):
        note(f"The coordinates are all the columns of numbers or dates: {listed(kept, 50)}.")
    return kept or list(free.names)  # Reading them will show the first cell that is at fault.


def take_roles(table: Table, *marked: Any) -> None:
    """The counts, the types and the exposure are each a column's name, its values, or None."""
    for role, value in zip(("counts", "types", "exposure"), marked, strict=False):
        if isinstance(value, str):
            table.reading.roles[role] = table.pick([value.strip()])
        elif np.ndim(value) == 1 and len(value) == len(table.rows):
            columns = array_table(value, [role]).columns
            table.reading.roles[role] = replace(table, names=[role], columns=columns)
        elif value is not None:
            rows = counted(len(table.rows), "row")
            raise InputError(f"{role} must name a column, or have a value for each of the {rows}")


def read_counts(table: Table) -> Floats:
    """Whole numbers, NaN where one is missing."""
    name, cells = table.names[0], table.columns[0]
    if holds_words(cells) and (present := read_presence(cells, name)) is not None:
        note(f"Counted an event in each row that {quoted(name)} marks as present.")
        return present
    text = "\n".join(cells) if isinstance(cells, list) and not table.reading.decimal else ""
    if table.usual_mark == "." and re.search(r"(?m),(?!000)\d\d\d$", text):
        # 1,022 is a count only as a thousand and more.
        table = replace(table, reading=replace(table.reading, decimal="."))
    counts = read_numbers(table)
    if (faulty := (counts < 0) | (np.abs(counts - np.rint(counts)) > 1e-6)).any():
        fault = f"a count must be a whole number, 0 or more, not {counts[faulty][0]:.12g}"
        raise InputError(f"{table.where(faulty)}, column {quoted(name)}: {fault}")
    check_limit(np.nansum(counts), MAX_COUNTED_EVENTS, "counted events", "use a part of the data")
    return np.rint(counts)


def read_types(table: Table | None, size: int = 0) -> tuple[Ints, tuple[str, ...]]:
    """Each row's position among the sorted names of the types, or -1 if it has none."""
    if table is None:
        return np.zeros(size, np.intp), ()
    codes, names = label_codes(table.columns[0])
    what = f"types in the column {quoted(table.names[0])}"
    check_limit(len(names), MAX_TYPES, what, "merge the rare ones, or leave them out")
    doubt_spellings(names, table.names[0])
    return np.nan_to_num(codes, nan=-1).astype(np.intp), names
