"""Tables in text files: any usual separator, and no row lost to a comment or a stray quote."""

import csv
import io
import itertools
import re
import statistics
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from poisson_bart.base import InputError
from ..common import Table, counted, has_names, listed, note
from ..values import is_date
from . import layout
from .catalogue import refuse_unread
from .layout import SAMPLE_ROWS, Header, Row, gather, is_value, named_header

_SEPARATORS = ("\t", ";", "|", ",", " ")
_SHAPE = re.compile(r"(?i)point ?z?m? ?\(")  # Its spaces separate nothing.
_ONE_COLUMN = "\0"  # decoding leaves none of these in the text
_BLOCK_ROWS = 150  # enough to leave the loops to C, and too few to wake the garbage collector
# A spreadsheet's errors start with # too.
_COMMENT = re.compile(r'\s*#(?!N/A|[A-Z/0]+[!?])|"# |%|//')


class Lines:
    """A file's lines, numbered from 1, and what was noticed on last making rows of them."""

    def __init__(self, text: str) -> None:
        self.lines = ["", *text.splitlines(keepends=True)]
        if len(self.lines) != 1 + text.count("\n") + (not text.endswith("\n")):
            self.lines = ["", *io.StringIO(text)]  # slower, but cuts at no form feed or the like
        numbered = enumerate(self.lines) if any(mark in text for mark in ("#", "%", "//")) else ()
        self.comments = {number for number, line in numbered if _COMMENT.match(line)}
        self.skipped = 0
        self.joined: list[int] = []
        self.stray: list[int] = []

    def remark(self) -> None:
        if self.skipped:
            note(f"Skipped {counted(self.skipped, 'comment')}: lines that start with #, % or //.")
        if self.joined:
            note(f"Quoted text runs over several lines, from line {listed(self.joined)}.")
        if self.stray:
            note(f"Took a stray quotation mark as text, in line {listed(self.stray)}.")

    def split(self, number: int, separator: str) -> list[str]:
        """The cells of one line, cut at every separator whether or not it is quoted."""
        cells = self.lines[number].rstrip("\n").split(None if separator == " " else separator)
        return [re.sub(r'^\s*"(.*)"\s*$', r"\1", cell) for cell in cells]

    def rows(self, separator: str) -> Iterator[Row]:
        """Each row, with the number of its first line."""
        self.skipped, self.joined, self.stray = 0, [], []
        number, width = 1, 0
        while number < len(self.lines):
            numbers = range(number, min(number + _BLOCK_ROWS, len(self.lines)))
            if rows := self._regular(numbers, separator, width):
                yield from zip(numbers, rows, strict=True)
                number = numbers.stop
            while number < numbers.stop:
                if number in self.comments:
                    number, self.skipped = number + 1, self.skipped + 1
                    continue
                cells, length = self._row(number, separator, width)
                yield number, cells
                number, width = number + length, len(cells) or width

    def _regular(self, numbers: range, separator: str, width: int) -> list[list[str]]:
        """The rows all at once, if each of these lines is one of this width."""
        with suppress(csv.Error):
            rows = list(_reader(self.lines[numbers.start : numbers.stop], separator))
            if [*map(len, rows)] == [width] * len(numbers) and self.comments.isdisjoint(numbers):
                return rows
        return []

    def _row(self, number: int, separator: str, width: int) -> tuple[list[str], int]:
        """The row that starts on a line, after one of this width, and how many lines it takes."""
        reader = _reader(map(self.lines.__getitem__, range(number, len(self.lines))), separator)
        try:
            cells = next(reader)
            if reader.line_num == 1:
                # As in GBIF's files, quotes that would join fields of a full row are text.
                is_short = separator in "\t|" and len(cells) < width
                if not (is_short and len(self.split(number, separator)) == width):
                    return cells, 1
            elif not self._are_rows(number, number + reader.line_num - 1, separator):
                self.joined.append(number)
                return cells, reader.line_num
        except csv.Error:
            # Few files with tabs are quoted at all.
            if separator != "\t" and not 1 < len(self.split(number, separator)) == width:
                raise InputError(f"line {number} has a quotation mark that is not closed") from None
        self.stray.append(number)
        return self.split(number, separator), 1

    def _are_rows(self, first: int, last: int, separator: str) -> bool:
        """Whether the lines inside a quoted field are rather rows like the one where it starts."""
        start, *rest = (self.split(k, separator) for k in range(first, min(last, first + 20) + 1))
        shared = [
            sum(is_value(a) and is_value(b) for a, b in zip(start, cells, strict=False))
            for cells in rest
            if len(cells) == len(start) or (separator == "\t" and len(cells) > 1)
        ]
        alike = 2 * sum(map(bool, shared)) > sum(any(cells) for cells in rest)
        return alike and (sum(shared) > 1 or separator == "\t")


def _reader(lines: Iterable[str], separator: str) -> Any:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    # Strict, or an unclosed quote would swallow the rows after it.
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)


def read_delimited(text: str, names: Sequence[str], wanted: Sequence[str] | None) -> Table:
    """The table whose header has `names`, with the `wanted` columns or all."""
    layout.check_lines(text.count("\n") + (not text.endswith("\n")))
    refuse_unread(text[:2000].encode("ascii", "replace"), "")  # such as XML in UTF-16
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # GIS exports hold whole shapes.
    text = re.sub(r'\A"?sep=."?(?=\n)', "", text)
    if " # " in text:  # a remark after a row of numbers
        text = re.sub(r"(?m)^([-+\d.,;:eE\t ]*\d) +# .*", r"\1", text)
    lines = Lines(text)
    separator, header = _layout(lines, names)
    rows = lines.rows(separator)
    sample = list(itertools.islice(rows, SAMPLE_ROWS))
    # Spaces do not mark an empty cell, so a short row would shift its values.
    table = gather(sample, rows, header, wanted, "line", len(header.names) * (separator == " "))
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
    return separator, layout.evident_header(sample), sample


def _above_row_names(sample: list[Row], lines: Lines, separator: str, names: Any) -> Header | None:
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
        sample.extend(itertools.islice(lines.rows(separator), SAMPLE_ROWS))  # up to any fault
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
