"""Named columns of cells that know where in their source they stood."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Bools, Floats, InputError
from .hints import suggests
from .messages import counted, listed, name_key, named, note, option, quoted
from .options import Reading


class Joined(NamedTuple):
    """The columns that a name makes one: a time by "date+time", and a range by "from/to"."""

    names: Sequence[str]
    columns: Sequence[Any]
    mark: str


@dataclass(frozen=True)
class Table:
    """Each column is a list of text, or an array or Series of numbers or date-times."""

    names: Sequence[str]
    columns: Sequence[Any]
    rows: Sequence[Any]  # the label of each row: its line in a file
    row_noun: str = "row"
    usual_mark: str | None = "."  # the decimal mark to assume in 1.234, if any
    reading: Reading = field(default_factory=Reading)
    others: tuple[tuple[str, Any], ...] = ()  # some columns that were not asked for, by name

    def has(self, names: Sequence[str]) -> bool:
        """Whether all these columns are there."""
        return has_names(self.names, names)

    def pick(self, names: Sequence[str]) -> "Table":
        """These columns, under these names."""
        positions = _positions(self.names, names)
        left = (pair for k, pair in enumerate(self.items()) if k not in positions)
        columns = list(map(self.column, names))
        return replace(self, names=tuple(names), columns=columns, others=(*self.others, *left))

    def column(self, name: str) -> Any:
        mark, parts = _split(self.names, name)
        if mark:
            return Joined(parts, list(map(self.column, parts)), mark)
        return self.columns[find_columns(self.names, [name])[0]]

    def items(self) -> list[tuple[str, Any]]:
        return list(zip(self.names, self.columns, strict=True))

    def role_of(self, name: str, by_name: bool = False) -> str:
        """The role that a column has already, under any name; or that one of its name has."""
        cells = self.columns[self.names.index(name)]
        for role, taken in self.reading.roles.items():
            if (by_name and taken.has([name])) or same_cells(taken.columns[0], cells):
                return role
        return ""

    def without(self, names: Sequence[str]) -> "Table":
        """The columns but for any of these."""
        kept = [(name, cells) for name, cells in self.items() if not has_names(names, [name])]
        return replace(self, names=[it[0] for it in kept], columns=[it[1] for it in kept])

    def take(self, rows: Any) -> "Table":
        """These rows, by position."""
        own = (getattr(it, "iloc", it) for it in self.columns)
        columns = [[it[k] for k in rows] if isinstance(it, list) else it[rows] for it in own]
        return replace(self, columns=columns, rows=[self.rows[k] for k in rows], others=())

    def refuse(self, faulty: Any, fault: str) -> None:
        """Raise an error that names these rows, if there are any."""
        if faulty.any():
            raise InputError(f"{fault} in {self.where(faulty)}")

    def some(self, rows: Any) -> str:
        """Such as "2 rows (lines 4, 9)"."""
        return f"{counted(len(np.arange(len(self.rows))[rows]), 'row')} ({self.where(rows)})"

    def where(self, rows: Any) -> str:
        """The first of some rows, by position or by a mask, as users find them: "lines 4, 9"."""
        labels = [self.rows[position] for position in np.arange(len(self.rows))[rows][:6]]
        return f"{self.row_noun}{'s' if len(labels) > 1 else ''} {listed(labels)}"


def has_names(header: Sequence[str], names: Sequence[str]) -> bool:
    """Whether a header has all these names, in any case and spacing."""
    keys = set(map(name_key, header))
    return all(name_key(part) in keys for name in names for part in parts_of(header, name))


def parts_of(header: Sequence[str], name: str) -> list[str]:
    """The columns that a name stands for."""
    mark, parts = _split(header, name)
    return [it for part in parts for it in parts_of(header, part)] if mark else parts


def _split(header: Sequence[str], name: str) -> tuple[str, list[str]]:
    for mark in "/+":
        parts = [part.strip() for part in name.split(mark)]
        joins = len(parts) > 1 and all(parts) and name_key(name) not in map(name_key, header)
        if joins and (mark == "+" or (len(parts) == 2 and has_names(header, parts))):
            return mark, parts
    return "", [name]


def _positions(header: Sequence[str], names: Sequence[str]) -> list[int]:
    parts = [part for name in names for part in dict.fromkeys(parts_of(header, name))]
    return find_columns(header, parts)


def wanted_columns(header: Sequence[str], names: Any) -> tuple[list[int], list[int]]:
    """The positions of the columns that `names` need, or of all that have a name; and of the
    others that may show rows to be counts or absences."""
    titled = [position for position, cell in enumerate(header) if cell.strip()]
    if names is None:
        return titled, []
    asked, kinds = _positions(header, names), ("count", "amount", "presence", "species", "record")
    telling = (k for k in titled if len(titled) <= 8 or suggests(header[k], *kinds))
    return asked, [position for position in telling if position not in asked]


def find_columns(header: Sequence[str], names: Sequence[str]) -> list[int]:
    """The position of each name in a header."""
    keys = [name_key(cell) for cell in header]
    positions: list[int] = []
    for name in names:
        matches = [position for position, cell in enumerate(header) if cell.strip() == name]
        matches = matches or [k for k, key in enumerate(keys) if key == name_key(name)]
        if not matches:
            near = difflib.get_close_matches(name_key(name), keys, n=1)
            hint = f" (did you mean {quoted(header[keys.index(near[0])])}?)" if near else ""
            columns = named(filter(None, header))
            raise InputError(f"there is no column {quoted(name)}{hint}; the columns are {columns}")
        if len(matches) > 1:
            raise InputError(f"{len(matches)} columns are named {quoted(name)}; rename them")
        if matches[0] in positions:
            raise InputError(f"{option('columns')} names {quoted(name)} twice")
        positions.append(matches[0])
    return positions


def same_cells(one: Any, other: Any) -> bool:
    """Whether two columns are copies, as text or as numbers, and too long to be so by chance."""
    if isinstance(one, Joined) or not len(one) == len(other) > 7:
        return one is other
    texts = ((re.sub(r"\.0$|^nan$", "", str(cell)) for cell in it) for it in (one, other))
    return all(a == b for a, b in zip(*texts, strict=True))


class Sieve:
    """Refuses a table's faulty rows, or leaves them out with a note if the user asks for that."""

    def __init__(self, table: Table, drop: bool, noun: str, counts: Floats | None = None) -> None:
        self.table, self.drop, self.noun, self.counts = table, drop, noun, counts
        self.left, self.dropped = np.arange(len(table.rows)), 0  # positions, and a number

    def remove(self, faulty: Any, fault: str, blanks_too: bool = False) -> Bools:
        """Take these out of the rows that are left, and return which stay."""
        rows, self.left, lost = self.left[faulty], self.left[~faulty], 0
        if self.counts is not None:  # A row of no events loses none.
            rows = rows[np.nan_to_num(self.counts[rows], nan=blanks_too) > 0]
            lost = int(np.nansum(self.counts[rows]))
        if len(rows):
            share = f"{len(rows):,} of {counted(len(self.table.rows), self.noun)}"
            where = self.table.where(rows) + f", with {counted(lost, 'event')}" * bool(lost)
            if not self.drop:
                raise InputError(
                    f"{share} {'has' if len(rows) == 1 else 'have'} {fault}: {where}; correct "
                    f"this, or set {option('drop')} to leave such {self.noun}s out"
                )
            note(f"Dropped {share} with {fault} ({where}).")
            self.dropped += len(rows)
        return ~faulty
