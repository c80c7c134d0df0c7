"""Named columns of cells that know where in their source they stood."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from poisson_bart.base.errors import InputError
from poisson_bart.readers.tables.decoding import name_key
from poisson_bart.readers.wording import listed, option, quoted


@dataclass(frozen=True)
class Table:
    """Each column is a list of text, or an array or Series of numbers or date-times."""

    names: Sequence[str]
    columns: Sequence[Any]
    rows: Sequence[Any]  # the label of each row: its line in a file
    row_noun: str = "row"
    usual_mark: str | None = "."  # the decimal mark to assume in 1.234, if any
    notes: tuple[str, ...] = ()

    def has(self, names: Sequence[str]) -> bool:
        """Whether all these columns are there."""
        return has_names(self.names, names)

    def pick(self, names: Sequence[str]) -> "Table":
        """These columns, under these names."""
        columns = [self.columns[position] for position in find_columns(self.names, names)]
        return replace(self, names=tuple(names), columns=columns)

    def where(self, positions: Sequence[int] | Any) -> str:
        """The first of these rows, as users find them: "lines 4, 9"."""
        labels = [self.rows[position] for position in positions[:6]]
        return f"{self.row_noun}{'s' if len(labels) > 1 else ''} {listed(labels)}"


def has_names(header: Sequence[str], names: Sequence[str]) -> bool:
    """Whether a header has all these names, in any case and spacing."""
    return {name_key(name) for name in names} <= {name_key(cell) for cell in header}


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
