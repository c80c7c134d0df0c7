"""Tables in text files, with any of the usual separators."""

import csv
import itertools
import re
import statistics
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from poisson_bart.base import InputError
from ..common import Table, has_names
from ..values import is_date
from .catalogue import refuse_unread
from .layout import (
    SAMPLE_ROWS,
    Header,
    Row,
    check_lines,
    evident_header,
    gather,
    is_value,
    named_header,
)
from .lines import Lines

_SEPARATORS = ("\t", ";", "|", ",", " ")
_SHAPE = re.compile(r"(?i)point ?z?m? ?\(")  # Its spaces separate nothing.
_ONE_COLUMN = "\0"  # decoding leaves none of these in the text


def read_delimited(text: str, names: Sequence[str], wanted: Sequence[str] | None) -> Table:
    """The table whose header has `names`, with the `wanted` columns or all."""
    check_lines(text.count("\n") + (not text.endswith("\n")))
    refuse_unread(text[:2000].encode("ascii", "replace"), "")  # such as XML in UTF-16
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # GIS exports hold whole shapes.
    text = re.sub(r'\A"?sep=."?(?=\n)', "", text)
    if " # " in text:  # a remark after a row of numbers
        text = re.sub(r"(?m)^([-+\d.,;:eE\t ]*\d) +# .*", r"\1", text)
    lines = Lines(text)
    separator, header = _layout(lines, names)
    rows = lines.blocks(separator)
    sample: list[Any] = list(itertools.islice(rows, SAMPLE_ROWS))
    # Spaces do not mark an empty cell, so a short row would shift its values.
    least_cells = len(header.names) if separator == " " else 0
    table = gather(sample, rows, header, wanted, "line", least_cells)
    lines.remark()
    return replace(table, usual_mark=None if separator == ";" else ".")


def _layout(lines: Lines, names: Sequence[str]) -> tuple[str, Header]:
    """The separator and the header. Lines that only seem to be comments become rows."""
    tags = {number for number in lines.comments if re.match(r"\s*#\w", lines.lines[number])}
    if 2 * len(tags) >= len(lines.lines) - 2 > 0:  # such as the case numbers #1, #2
        lines.comments -= {number for number in tags if lines.lines[number].lstrip()[1].isdigit()}
    separator, header, sample = _plain_layout(lines, names)
    body = [row for row in sample[header.start :] if "".join(row[1]).strip()]
    if not body:
        return separator, header
    if not header.present and not (names and has_names(header.names, names)):
        # numpy, and many catalogues, write the header as a comment.
        for number in sorted((k for k in lines.comments if k < body[0][0]), reverse=True):
            cells = Lines(lines.lines[number].strip().lstrip("#%/")).split(-1, separator)
            fits = has_names(cells, names) if names else len(cells) > 1
            fits &= len(cells) in (len(header.names), len(body[0][1]))
            if fits and not any(map(is_value, cells)):
                return separator, header._replace(names=cells, commented=True)
    if header.present and not any(is_value(cells[0]) for _, cells in body):
        # In a first column of words, # may start a name.
        width, top = len(header.names), sample[header.start - 1][0]
        lines.comments -= {k for k in tags if k > top and len(lines.split(k, separator)) == width}
    return separator, header


def _plain_layout(lines: Lines, names: Sequence[str]) -> tuple[str, Header, list[Row]]:
    samples = {separator: _sample(lines, separator) for separator in (*_SEPARATORS, _ONE_COLUMN)}
    for separator, sample in samples.items():
        header = _above_row_names(sample, lines, separator, names) or named_header(sample, names)
        if header and (len(header.names) > 1 or separator == _ONE_COLUMN):
            return separator, header, sample

    scores = {separator: _score(samples[separator], separator) for separator in _SEPARATORS}
    separator = max(_SEPARATORS, key=lambda candidate: scores[candidate])
    if not scores[separator]:
        separator = _ONE_COLUMN
    # If the first row's quoting is faulty, reading it again says so.
    sample = samples[separator] or list(lines.rows(separator))
    return separator, evident_header(sample), sample


def _above_row_names(
    sample: Sequence[Row], lines: Lines, separator: str, names: Sequence[str]
) -> Header | None:
    """A first row that lacks a name for the labels below it, as R's write.table leaves it."""
    filled = [k for k, (_, cells) in enumerate(sample) if "".join(cells).strip()]
    if len(filled) < 3:
        return None
    (_, top), *body = (sample[position] for position in filled)
    labels = [cells[0] for _, cells in body]
    if (
        any(len(cells) != len(top) + 1 for _, cells in body)
        or not any(cells[-1].strip() for _, cells in body)
        or not any(map(is_value, body[0][1][1:]))
        or len(set(labels)) < len(labels)
        or any(map(is_value, top))
        or not has_names(top, names)
    ):
        return None
    numbered = all(re.fullmatch("[0-9]{1,9}", label) for label in labels)
    worded = not any(map(is_value, labels))
    if lines.lines[body[0][0]].startswith('"'):
        evident = numbered or worded
    elif len(top) == 1 or (separator == "," and not worded):  # a title, or decimal commas
        evident = len(top) > 1 and labels == [str(k + 1) for k in range(max(len(labels), 3))]
    else:
        evident = numbered and labels == sorted(labels, key=int)
        evident |= worded and (not names or has_names(names, top[:1]))
    return Header(["", *top], filled[0] + 1, row_names=True) if evident else None


def _sample(lines: Lines, separator: str) -> list[Row]:
    sample: list[Row] = []
    with suppress(InputError):
        for row in itertools.islice(lines.rows(separator), SAMPLE_ROWS):
            sample.append(row)
    return sample


def _score(sample: Sequence[Row], separator: str) -> int:
    """How many characters this separator leaves in values; 0 if it makes no table."""
    rows = [cells for _, cells in sample if "".join(cells).strip()]
    if not rows or statistics.median_high(len(cells) for cells in rows) < 2:
        return 0
    wholes = [separator.join(cells) for cells in rows]
    words = [cells for cells in rows if not any(map(is_value, cells))]
    named = max(map(len, words), default=0)
    # "12:30:00,5" is one time, unless the header has a name for each part.
    if is_date(wholes[-1].strip()) and (separator == " " or named != len(rows[-1])):
        return 0
    if separator == " " and _SHAPE.search(wholes[-1]):
        return 0
    has_date = separator == " " and len(rows[-1]) == 2 and any(map(is_date, rows[-1]))
    if named == 1 and (has_date or (separator == "," and is_value(wholes[-1]))):
        return 0  # One name above numbers with commas in them, or above dates with their times.
    return 1 + sum(len(cell) for cells in rows for cell in cells if is_value(cell))
