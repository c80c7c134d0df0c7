"""From lines of text to rows of cells, without losing any to a comment or a stray quote."""

import csv
import io
import re
from collections.abc import Iterator

from poisson_bart.base.errors import InputError
from poisson_bart.readers.tables.layout import Row, is_value
from poisson_bart.readers.wording import counted, listed

_COMMENT = re.compile(r'\s*#(?!N/A|[A-Z/0]+[!?])|"# ')  # A spreadsheet's errors start with # too.


class Lines:
    """A file's lines, numbered from 1, and what was noticed on last making rows of them."""

    def __init__(self, text: str) -> None:
        self.lines = ["", *io.StringIO(text)]
        numbered = enumerate(self.lines) if "#" in text else ()
        self.comments = {number for number, line in numbered if _COMMENT.match(line)}
        self.skipped = 0
        self.joined: list[int] = []
        self.stray: list[int] = []

    @property
    def notes(self) -> tuple[str, ...]:
        found = (
            self.skipped
            and f"Skipped {counted(self.skipped, 'comment')}: lines that start with #.",
            self.joined
            and f"Quoted text runs over several lines, from line {listed(self.joined)}.",
            self.stray and f"Took a stray quotation mark as text, in line {listed(self.stray)}.",
        )
        return tuple(note for note in found if isinstance(note, str))

    def split(self, number: int, separator: str) -> list[str]:
        """The cells of one line, cut at every separator whether or not it is quoted."""
        cells = self.lines[number].rstrip("\n").split(None if separator == " " else separator)
        return [re.sub(r'^\s*"(.*)"\s*$', r"\1", cell) for cell in cells]

    def rows(self, separator: str) -> Iterator[Row]:
        """Each row, with the number of its first line."""
        self.skipped, self.joined, self.stray = 0, [], []
        number, last, cells = 1, 0, [""]

        def feed() -> Iterator[str]:
            nonlocal number, last
            for last in range(number, len(self.lines)):
                line = self.lines[last]
                if last == number and last in self.comments:
                    number, self.skipped = number + 1, self.skipped + 1
                else:
                    yield line.replace("\t", " ").strip() + "\n" if separator == " " else line

        while True:
            # Strict, or an unclosed quote would swallow the rows after it.
            reader = csv.reader(feed(), delimiter=separator, skipinitialspace=True, strict=True)
            try:
                for cells in reader:
                    if last > number:
                        if self._are_rows(number, last, separator):
                            break
                        self.joined.append(number)
                    yield number, cells
                    number = last + 1
                else:
                    return
            except csv.Error:
                # Few files with tabs are quoted at all.
                if separator != "\t" and not 1 < len(self.split(number, separator)) == len(cells):
                    raise InputError(
                        f"line {number} has a quotation mark that is not closed at the end of "
                        "its field"
                    ) from None
            self.stray.append(number)
            cells = self.split(number, separator)
            yield number, cells
            number += 1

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
