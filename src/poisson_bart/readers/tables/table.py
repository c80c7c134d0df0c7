"""Named columns of cells that know where in their source they stood."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from poisson_bart.base import InputError
from ..hints import suggests
from ..wording import listed, option, quoted
from .decoding import name_key


class Joined(NamedTuple):
    """The columns that a name such as "date+time" makes one."""

    names: Sequence[str]
    columns: Sequence[Any]


@dataclass(frozen=True)
class Table:
    """Each column is a list of text, or an array or Series of numbers or date-times."""

    names: Sequence[str]
    columns: Sequence[Any]
    rows: Sequence[Any]  # the label of each row: its line in a file
    row_noun: str = "row"
    usual_mark: str | None = "."  # the decimal mark to assume in 1.234, if any
    notes: tuple[str, ...] = ()
    others: tuple[tuple[str, Any], ...] = ()  # some columns that were not asked for, by name

    def has(self, names: Sequence[str]) -> bool:
        """Whether all these columns are there."""
        return has_names(self.names, names)

    def pick(self, names: Sequence[str]) -> "Table":
        """These columns, under these names."""
        groups = [parts_of(self.names, name) for name in names]
        positions = find_columns(self.names, [part for group in groups for part in group])
        found = (self.columns[position] for position in positions)
        columns = [
            Joined(group, [next(found) for _ in group]) if len(group) > 1 else next(found)
            for group in groups
        ]
        left = enumerate(zip(self.names, self.columns, strict=True))
        others = (*self.others, *(pair for position, pair in left if position not in positions))
        return replace(self, names=tuple(names), columns=columns, others=others)

    def take(self, rows: Any) -> "Table":
        """These rows, by position."""
        columns = [
            [it[k] for k in rows] if isinstance(it, list) else getattr(it, "iloc", it)[rows]
            for it in self.columns
        ]
        return replace(self, columns=columns, rows=[self.rows[k] for k in rows], others=())

    def refuse(self, faulty: Any, fault: str) -> None:
        """Raise an error that names these rows, if there are any."""
        if faulty.any():
            raise InputError(f"{fault} in {self.where(faulty.nonzero()[0])}")

    def where(self, positions: Sequence[int] | Any) -> str:
        """The first of these rows, as users find them: "lines 4, 9"."""
        labels = [self.rows[position] for position in positions[:6]]
        return f"{self.row_noun}{'s' if len(labels) > 1 else ''} {listed(labels)}"


def has_names(header: Sequence[str], names: Sequence[str]) -> bool:
    """Whether a header has all these names, in any case and spacing."""
    keys = {name_key(cell) for cell in header}
    return all(name_key(part) in keys for name in names for part in parts_of(header, name))


def parts_of(header: Sequence[str], name: str) -> list[str]:
    """The columns that a name stands for: those between its plus signs, unless it is one itself."""
    parts = [part.strip() for part in name.split("+")]
    whole = len(parts) == 1 or not all(parts) or name_key(name) in map(name_key, header)
    return [name] if whole else parts


def wanted_columns(
    header: Sequence[str], names: Sequence[str] | None
) -> tuple[list[int], list[int]]:
    """The positions of the columns that `names` need, or of all that have a name; and of the
    others that may show rows to be counts or absences."""
    named = [position for position, cell in enumerate(header) if cell.strip()]
    if names is None:
        return named, []
    asked = find_columns(header, [part for name in names for part in parts_of(header, name)])
    telling = (
        k for k in named if len(named) <= 8 or suggests(header[k], "count", "amount", "presence")
    )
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
            raise InputError(
                f"there is no column {quoted(name)}{hint}; the columns are "
                + listed((quoted(cell) for cell in header if cell), most=25)
            )
        if len(matches) > 1:
            raise InputError(f"{len(matches)} columns are named {quoted(name)}; rename them")
        if matches[0] in positions:
            raise InputError(f"{option('columns')} names {quoted(name)} twice")
        positions.append(matches[0])
    return positions
