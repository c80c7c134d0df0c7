"""Tables in text files, with any of the usual separators."""

import csv
import io
import itertools
import re
import statistics
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from poisson_bart.base.errors import InputError
from poisson_bart.domain.limits import MAX_EVENTS, check_limit
from poisson_bart.readers.tables.layout import (
    SAMPLE_ROWS,
    Header,
    Row,
    evident_header,
    gather,
    is_value,
    named_header,
)
from poisson_bart.readers.tables.table import Table
from poisson_bart.readers.values.dates import is_date
from poisson_bart.readers.wording import listed

_SEPARATORS = ("\t", ";", "|", ",", " ")
_ONE_COLUMN = "\0"  # decoding leaves none of these in the text


def read_delimited(text: str, names: Sequence[str], keep_all: bool) -> Table:
    """The table whose header has `names`: just those columns, unless `keep_all`."""
    check_limit(text.count("\n") - SAMPLE_ROWS, MAX_EVENTS, "rows", "use a part of the data")
    if text[:100].lstrip().startswith(("{", "[{", "<?xml", "<!", "<html")):
        raise InputError("this is JSON, XML or a web page, not a table; save it as CSV")
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # GIS exports hold whole shapes.
    text = re.sub(r'\A"?sep=."?(?=\n)', "", text)
    # numpy writes its header as a comment, just above the numbers.
    text = re.sub(r"\A((?:#.*\n)*)# *(?=.*\n[-+\d])", r"\1", text)
    separator, header = _layout(text[:5_000_000], names)
    joined: list[int] = []
    rows = _rows(text, separator, joined)
    sample = list(itertools.islice(rows, SAMPLE_ROWS))
    # Spaces do not mark an empty cell, so a short row would shift its values.
    least_cells = len(header.names) if separator == " " else 0
    table = gather(sample, rows, header, None if keep_all else names, "line", least_cells)
    notes = table.notes
    if joined:
        notes += (f"Quoted text runs over several lines, from line {listed(joined)}.",)
    return replace(table, usual_mark=None if separator == ";" else ".", notes=notes)


def _rows(text: str, separator: str, joined: list[int]) -> Iterator[Row]:
    """Numbered rows; `joined` collects the lines at which a row of several lines starts."""
    lines: Iterator[str] = io.StringIO(text)
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    # Strict, or an unclosed quote would swallow the rows after it. Few tab files are quoted.
    quoted = separator != "\t" or not re.search(r'(?m)(?:^|\t)"[^"\t\n]*"[^"\t\n]', text[:100_000])
    reader = csv.reader(
        lines,
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
        quoting=csv.QUOTE_MINIMAL if quoted else csv.QUOTE_NONE,
    )
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number:
                joined.append(number)
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"line {number} has a quotation mark that is not closed at the end of its field"
        ) from None


def _layout(start: str, names: Sequence[str]) -> tuple[str, Header]:
    samples = {separator: _sample(start, separator) for separator in (*_SEPARATORS, _ONE_COLUMN)}
    for separator, sample in samples.items():
        header = named_header(sample, names)
        if header and (len(header.names) > 1 or separator == _ONE_COLUMN):
            return separator, header

    scores = {separator: _score(samples[separator], separator) for separator in _SEPARATORS}
    separator = max(_SEPARATORS, key=lambda candidate: scores[candidate])
    if not scores[separator]:
        separator = _ONE_COLUMN
    # If the first row's quoting is faulty, reading it again says so.
    return separator, evident_header(samples[separator] or list(_rows(start, separator, [])))


def _sample(start: str, separator: str) -> list[Row]:
    sample: list[Row] = []
    with suppress(InputError):
        for row in itertools.islice(_rows(start, separator, []), SAMPLE_ROWS):
            sample.append(row)
    return sample


def _score(sample: Sequence[Row], separator: str) -> int:
    """How many characters this separator leaves in values; 0 if it makes no table."""
    rows = [cells for _, cells in sample if "".join(cells).strip()]
    if not rows or statistics.median_high(len(cells) for cells in rows) < 2:
        return 0
    wholes = [separator.join(cells) for cells in rows]
    if is_date(wholes[-1].strip()):
        return 0
    words = [cells for cells in rows if not any(map(is_value, cells))]
    if separator == "," and words and max(map(len, words)) == 1 and is_value(wholes[-1]):
        return 0  # One name above numbers with commas in them.
    return 1 + sum(len(cell) for cells in rows for cell in cells if is_value(cell))
