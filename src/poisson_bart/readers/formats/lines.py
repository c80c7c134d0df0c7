"""From lines of text to rows of cells, without losing any to a comment or a stray quote."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from poisson_bart.base import InputError
from ..common import counted, listed, note
from .layout import SAMPLE_ROWS, Block, Row, is_value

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
        for item in self.blocks(separator):
            yield from item.rows() if isinstance(item, Block) else [item]

    def blocks(self, separator: str) -> Iterator[Row | Block]:
        """The first rows one by one, and then many at a time wherever they are regular."""
        self.skipped, self.joined, self.stray = 0, [], []
        number, width, count = 1, 0, 0
        while number < len(self.lines):
            numbers = range(number, min(number + _BLOCK_ROWS, len(self.lines)))
            if count >= SAMPLE_ROWS and (cells := self._regular(numbers, separator, width)):
                yield Block(numbers, cells)
                number = numbers.stop
            while number < numbers.stop:
                if number in self.comments:
                    number, self.skipped = number + 1, self.skipped + 1
                    continue
                cells, length = self._row(number, separator, width)
                yield number, cells
                number, width, count = number + length, len(cells) or width, count + 1

    def _regular(self, numbers: range, separator: str, width: int) -> list[str]:
        """All the cells of these lines, if each is a row of this width."""
        lines = self.lines[numbers.start : numbers.stop]
        text = "".join(lines).removesuffix("\n")
        if not self.comments.isdisjoint(numbers):
            return []
        if '"' not in text and separator != " ":
            is_even = set(map(str.count, lines, itertools.repeat(separator))) == {width - 1}
            return text.replace("\n", separator).split(separator) if is_even else []
        with suppress(csv.Error):
            rows = list(_reader(lines, separator))
            if len(rows) == len(lines) and set(map(len, rows)) == {width}:
                return list(itertools.chain.from_iterable(rows))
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
                raise InputError(
                    f"line {number} has a quotation mark that is not closed at the end of its field"
                ) from None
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
