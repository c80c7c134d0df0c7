"""A table of events: which columns are its coordinates, counts and types, and what they hold."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, Ints
from poisson_bart.domain import MAX_COUNTED_EVENTS, MAX_DIMENSIONS, MAX_TYPES, check_limit
from ..common.hints import is_presence_name, range_ends
from ..common.messages import counted, listed, name_key, note, option, quoted
from ..common.options import Reading
from ..common.table import Table
from ..formats import Source, array_table
from ..values.classes import doubt_spellings, label_codes, read_presence
from ..values.coordinates import holds_dates, holds_words, read_numbers
from ..values.numbers import cell_text, tidy
from .points import Located, read_located


class EventTable(NamedTuple):
    """The columns of coordinates, and those of counts, types and exposure if there are any."""

    coordinates: Table
    counts: Table | None
    types: Table | None
    exposure: Table | None
    located: Located


def event_table(
    source: Source, names: list[str], dimension: int | None, marked: Sequence[Any]
) -> EventTable:
    """The `marked` counts, types and exposure are each a column's name, its values, or None."""
    taken = [value.strip() for value in marked if isinstance(value, str)]
    if len({*map(name_key, names + taken)}) < len({*map(name_key, names)}) + len(taken):
        raise InputError(
            "a column can be only one of a coordinate, the counts, the types and the exposure"
        )
    if source.holds:
        located = read_located(source, names, taken, dimension)
    elif taken:
        raise InputError(f"an array has no column {quoted(taken[0])}; give a value for each row")
    else:
        table = array_table(source.data, names, dimension)
        located = Located(table, list(table.names))
    whole, marks = located.table, marked_columns(located.table, marked, source.reading)
    table = whole.pick(located.names or _unnamed(whole.pick(taken), source, dimension))
    advice = f"choose the coordinates with {option('columns')}"
    check_limit(len(table.names), MAX_DIMENSIONS, "columns", advice)
    for name, column in table.others:
        if is_presence_name(name) and len(name) > 2 and read_presence(column) is not None:
            source.reading.roles.append(
                ("mark of presence", replace(table, names=[name], columns=[column]))
            )
    return EventTable(table, marks[0], marks[1], marks[2], located)


def _unnamed(taken: Table, source: Source, dimension: int | None) -> list[str]:
    """Of the columns that are not `taken`, those of numbers or dates that have no other role."""
    if not (free := taken.others):
        raise InputError("it has no columns of coordinates")
    kept = [name for name, column in free if not _is_remark(name, column, source.reading)]
    if not kept:  # Reading them will show the first cell that is at fault.
        return [name for name, _ in free]
    ends = range_ends([name for name, column in free if name in kept and holds_dates(column)])
    if len(ends) == 2 and dimension != len(kept):
        kept = ["/".join(ends) if name == ends[0] else name for name in kept if name != ends[1]]
    if source.path or len(kept) < len(free):
        note(f"The coordinates are all the columns of numbers or dates: {listed(kept, 50)}.")
    return kept


def _is_remark(name: str, column: Any, reading: Reading) -> bool:
    is_empty = len(column) > 0 and not any(tidy(cell_text(cell)) for cell in column)
    is_mark = is_presence_name(name) and read_presence(column) is not None
    alone = Table([name], [column], range(len(column)))
    return is_empty or is_mark or holds_words(column) or bool(reading.role_of(alone))


def marked_columns(table: Table, marked: Sequence[Any], reading: Reading) -> list[Table | None]:
    """The counts, the types and the exposure, which from now on can have no other role."""
    found: list[Table | None] = []
    for role, value in zip(("counts", "types", "exposure"), marked, strict=True):
        if value is None or isinstance(value, str):
            column = None if value is None else table.pick([value.strip()])
        elif np.ndim(value) == 1 and len(value) == len(table.rows):
            column = replace(table, names=[role], columns=array_table(value, [role]).columns)
        else:
            rows = counted(len(table.rows), "row")
            raise InputError(
                f"{role} must be the name of a column, or have a value for each of the {rows}"
            )
        found.append(column)
        reading.roles.extend([(role, column)] if column else [])
    return found


def read_counts(table: Table, reading: Reading) -> Floats:
    """Whole numbers, NaN where one is missing."""
    name, cells = table.names[0], table.columns[0]
    if holds_words(cells) and (present := read_presence(cells, name)) is not None:
        note(f"Counted an event in each row that {quoted(name)} marks as present.")
        return present
    text = "\n".join(cells) if isinstance(cells, list) and not reading.decimal else ""
    if table.usual_mark == "." and re.search(r"(?m),(?!000)\d\d\d$", text):
        reading = replace(reading, decimal=".")  # 1,022 is a count only as a thousand and more.
    counts = read_numbers(table, name, reading)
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
    doubt_spellings(names, table.names[0])
    return np.nan_to_num(codes, nan=-1).astype(np.intp), names


class Sieve:
    def __init__(self, table: Table, drop: bool, noun: str, counts: Floats | None = None) -> None:
        self.table, self.drop, self.noun, self.counts = table, drop, noun, counts
        self.left = np.arange(len(table.rows))  # positions in the table
        self.dropped = 0

    def remove(self, faulty: Bools, fault: str, blanks_too: bool = False) -> Bools:
        """Take these out of the rows that are left, and return which stay."""
        positions, self.left, events = self.left[faulty], self.left[~faulty], ""
        if self.counts is not None:  # A row of no events loses none.
            counts = self.counts[positions]
            positions = positions[(counts > 0) | (np.isnan(counts) & blanks_too)]
            events = (
                f", with {counted(int(np.nansum(counts)), 'event')}" * (counts > 0).any().item()
            )
        if len(positions):
            share = f"{len(positions):,} of {counted(len(self.table.rows), self.noun)}"
            where, self.dropped = (
                self.table.where(positions) + events,
                self.dropped + len(positions),
            )
            if not self.drop:
                raise InputError(
                    f"{share} {'has' if len(positions) == 1 else 'have'} {fault}: {where}; "
                    f"correct this, or set {option('drop')} to leave such {self.noun}s out"
                )
            note(f"Dropped {share} with {fault} ({where}).")
        return ~faulty
