"""Finding the header among a table's first rows, and gathering the rows under it."""

import itertools
import re
import statistics
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from poisson_bart.base import InputError
from poisson_bart.domain import default_names, limits
from ..common import Table, counted, has_names, listed, note, option, quoted, wanted_columns
from ..values import is_date, is_number, tidy

SAMPLE_ROWS = 300
Row = tuple[int, list[str]]  # the number of a line, and its cells
_SUMMARY = re.compile(r"(grand )?(totals?|sum|summe|gesamt|average|mean|合计|合計):?", re.I)


class Header(NamedTuple):
    """The columns' names, and the position of the first row of data."""

    names: list[str]
    start: int
    present: bool = True  # among the rows
    commented: bool = False
    row_names: bool = False


def check_lines(count: int) -> None:
    """Refuse, unread, more lines than titles and a header could bring within the limit."""
    if count > limits.MAX_EVENTS + SAMPLE_ROWS:
        limits.check_rows(count - 1)


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date."""
    cell = tidy(cell)
    return is_number(cell) or is_date(cell)


def named_header(sample: Sequence[Row], names: Sequence[str]) -> Header | None:
    """The row that has these names; one that also has values is more likely a caption."""
    found = [k for k, (_, cells) in enumerate(sample) if names and has_names(cells, names)]
    if not found:
        return None
    best = min(found, key=lambda k: any(map(is_value, sample[k][1])))
    return Header(sample[best][1], best + 1)


def evident_header(sample: Sequence[Row]) -> Header:
    """The fullest row of the last block of words above the first full row of values."""
    rows = [cells for _, cells in sample]
    values = [sum(map(is_value, cells)) for cells in rows]
    words = [len(set(map(tidy, cells)) - {""}) for cells in rows]
    if not any(words):
        raise InputError("found no table in it")
    if not any(values):  # No events, or none that can be read: their cells will say why.
        best = max(range(len(rows)), key=lambda k: len(rows[k]))
        return Header(rows[best], best + 1)
    usual = statistics.median_high([count for count in values if count])
    first = next(k for k, count in enumerate(values) if count >= usual)
    titles = [k for k in range(first) if words[k] and not values[k]]
    block: list[int] = []
    for position in reversed(titles):
        if block and position < block[0] - 1:
            break
        if block or (len(rows[position]) >= usual and 2 * words[position] > usual):
            block.insert(0, position)
    if block:
        # Of rows that are as full, the first has names and the next units; a lone word is a title.
        best = max(block if usual > 1 else reversed(block), key=lambda k: words[k])
        return Header(rows[best], best + 1)
    cells = [cell.strip() for cell in rows[first]]
    if len(cells) > 1 and cells == [str(position) for position in range(len(cells))]:
        raise InputError(f"the first row, {listed(cells)}, may be names or an event; add names")
    while not cells[-1]:
        cells.pop()
    return Header(list(default_names(len(cells))), titles[-1] + 1 if titles else 0, present=False)


def gather(
    sample: list[Row], rest: Iterable[Row], header: Header, names: Any, noun: str, least: int = 0
) -> Table:
    """The columns that `wanted_columns` chooses. A row is blank, or has `least` cells or more."""
    asked, others = wanted_columns(header.names, names)
    positions = asked + others
    names = [header.names[position].strip() for position in positions]
    width, (first, *_), pick = len(header.names), header.names, itemgetter(*positions, 0)
    kept, numbers, blanks, again, last = (list[Any]() for _ in range(5))
    for number, cells in itertools.chain(sample[header.start :], rest):
        if len(cells) != width or cells[0] == first or not cells[0].strip():
            if not "".join(cells).strip() or cells == header.names:  # as where files were joined
                (again if cells == header.names else blanks).append(number)
                continue
            if "".join(cells[width:]).strip() or len(cells) < least:
                raise InputError(
                    f"{noun} {number} has {counted(len(cells), 'field')}, but the table has "
                    f"{counted(width, 'column')}; look for a stray or missing separator"
                )
            cells = cells + [""] * width
        kept.append(pick(last := cells))
        numbers.append(number)
    columns = [list(map(itemgetter(k), kept)) for k in range(len(positions))]
    limits.check_rows(len(numbers))
    label = next((cell.strip() for cell in last if cell.strip()), "")
    earlier = (cells for number, cells in sample if number != numbers[-1])
    if _SUMMARY.fullmatch(label) and all(label not in cells for cells in earlier):
        raise InputError(f"{noun} {numbers[-1]} starts with {quoted(label)}; delete it")
    above = sample[: header.start - header.present]
    if skipped := sum(bool("".join(cells).strip()) for _, cells in above):
        note(f"Skipped {counted(skipped, noun)} above the table.")
    if header.row_names:
        note("The header is one name short, so each row is taken to start with a label.")
    if not header.present and not header.commented:
        known = ", ".join(header.names)
        note(f"The table has no header, so {option('columns')} knows its columns as {known}.")
    if again:
        note(f"Skipped the header where it comes again, in {noun} {listed(again)}.")
    # In a lone column, a missing value looks like a blank row.
    if width == 1 and numbers and (gaps := sum(number < numbers[-1] for number in blanks)):
        note(f"Skipped {counted(gaps, f'blank {noun}')}, which may stand for missing values.")
    return Table(names, columns, numbers, noun)
