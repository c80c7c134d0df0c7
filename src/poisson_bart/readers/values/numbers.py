"""Numbers as people write them: decimal commas, grouped thousands, and marks for no data."""

import datetime
import math
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poisson_bart.base import Floats
from ..common import note, option, quoted

_MISSING_MARKS = (
    ". - -- ? \u2014 \\n na n/a <na> nan nat null none missing inf -inf +inf infinity -infinity "
    "\u221e #n/a #value! #div/0! #ref! #num! #name? #null! unknown 0000-00-00"
)
_MISSING = frozenset((*_MISSING_MARKS.split(), "0000-00-00 00:00:00"))
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\ufeff": "", "\u200b": ""})
_MARKS = np.array(
    [
        *(sign * (10**digits - 1) for sign in (-1, 1) for digits in range(4, 10)),
        *(-999, -999.9, -9999.9, -32768, -32767, 32767, 255, 65535, 2**24 - 1),
        *(-(2**31), 2**31 - 1, 2**32 - 1, -(2.0**63), -3.4028235e38, 3.4028235e38, 9.96921e36),
    ]
)
_HUGE = 1e18  # The marks of 64-bit integers and of floats are beyond this.


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_ONES = str.maketrans("23456789", "1" * 8)
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


class CellError(Exception):
    """A cell that cannot be read; the table adds where it stands."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


def tidy(cell: str) -> str:
    """A cell with plain digits, signs and spaces; empty if it marks a missing value."""
    if not cell.isascii():
        # Normalising would turn a footnote's superscript or a fraction into more digits.
        if any(unicodedata.category(letter) == "No" for letter in cell):
            return cell
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    cell = cell.strip()
    return "" if cell.lower() in _MISSING else cell


def tidy_all(cells: list[str]) -> list[str]:
    """Tidy cells, found quickly where they are so already."""
    text = "".join(cells)
    if text.isascii():
        cells = list(map(str.strip, cells)) if any(gap in text for gap in " \t\n\r") else cells
        # The marks of a missing value that have capitals all have one of these.
        if _MISSING.isdisjoint(cells) and not any(letter in text for letter in "nN#"):
            return cells
    return [tidy(cell) for cell in cells]


def is_number(cell: str) -> bool:
    """Whether a tidy cell is a number with either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def shown_mark(cells: Sequence[str]) -> str | None:
    """The decimal mark of the first tidy cell that can be read in only one way."""
    text = "\n".join(cells)
    if ("." not in text and "," not in text) or ":" in text:
        return None
    for some in (text[: text.find("\n", 1000) + 1], text):  # The first few mostly tell.
        for shape in dict.fromkeys(some.translate(_ONES).split("\n")):
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(shape)]
            if len(marks) == 1:
                return marks[0]
    return None


def parse_numbers(cells: Sequence[str], mark: str | None) -> Floats:
    """Tidy cells as numbers, NaN where empty. With no `mark`, a cell that needs one is an error."""
    if not "".join(cells).translate(str.maketrans("", "", f"0123456789eE+-{mark or ''}")):
        with suppress(ValueError):  # The slow way below finds the cell at fault.
            plain = "\n".join(cells).replace(",", ".").split("\n") if mark == "," else cells
            plain = [cell or "nan" for cell in plain] if "" in plain else plain
            return np.fromiter(map(float, plain), np.float64, len(cells))
    pattern, to_plain = _NUMBER[mark or "."], _TO_PLAIN[mark or "."]
    for position, cell in enumerate(cells):
        if cell and not pattern.fullmatch(cell):
            fault = f" with the decimal mark {mark!r}" if is_number(cell) else ""
            raise CellError(position, f"{quoted(cell)} is not a number{fault}")
        if mark is None and ("." in cell or "," in cell):
            fault = f"may have decimals or grouped thousands; set {option('decimal')} to '.' or ','"
            raise CellError(position, f"{quoted(cell)} {fault}")
    return np.array([float(cell.translate(to_plain) or "nan") for cell in cells])


def cell_text(cell: Any) -> str:
    """A value of any type as a cell of text that loses nothing."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool | np.timedelta64 | Integral):
        return str(cell)
    if isinstance(cell, Real | Decimal):
        return _exact_text(float(str(cell) if isinstance(cell, np.floating) else cell))
    if isinstance(cell, np.datetime64):
        return str(cell.astype("datetime64[us]"))
    if isinstance(cell, datetime.date):
        return cell.isoformat()
    return "" if cell is None else str(cell)


def plain_cells(column: Any) -> list[Any]:
    """Numbers, text and None, as JSON holds them."""

    def plain(cell: Any) -> Any:
        cell = cell.item() if isinstance(cell, np.number | np.bool_) else cell
        if isinstance(cell, int | float):
            return cell if math.isfinite(cell) else None
        return None if cell is None or str(cell) in ("<NA>", "NaT") else cell_text(cell)

    return list(map(plain, np.asarray(column, object)))


def _exact_text(number: float) -> str:
    """A number as a cell that has no decimal mark, and so reads the same with either."""
    if not np.isfinite(number):
        return ""
    if number == int(number):
        return str(int(number))
    digits, exponent = f"{number:.16e}".split("e")
    return f"{digits.replace('.', '')}e{int(exponent) - 16}"


def marks_in(values: NDArray[Any]) -> list[Any]:
    """The usual marks for no data that stand apart from the other values."""
    marks, huge = [], np.unique(values[np.abs(values) > _HUGE])
    # Many huge values, or several with no others beside them, are the data themselves.
    is_vast = len(huge) > 4 or (len(huge) > 1 and not (np.abs(values) <= _HUGE).any())
    for extreme in (np.fmin, np.fmax) * 2:
        mark = extreme.reduce(values, axis=None, initial=np.nan)
        is_huge = abs(mark) > _HUGE and not is_vast
        if not (is_huge or np.isclose(mark, _MARKS, rtol=1e-7, atol=0).any()):
            continue
        rest = values[(values != mark) & ~np.isnan(values)]
        near = rest[np.sign(rest) == np.sign(mark)]
        is_far = abs(mark) / 2 > np.abs(near).max(initial=0) and (len(near) or mark < 0)
        if mark == 255:  # It may well be a true value.
            is_far = is_far and np.count_nonzero(values == mark) > 2 and np.ptp(near) > 0
        if is_huge or (len(rest) and is_far):
            marks.append(mark)
            values = rest
    return marks


def blank_marks(values: NDArray[Any], are_codes: bool = False, where: str = "") -> None:
    """Make them NaN, with a note. Among the codes of classes, 999 may well be one."""
    for mark in marks_in(values):
        if not (are_codes and 0 < mark < 1e9):
            values[values == mark] = np.nan
            note(f"Read {mark:.12g}{where} as a mark for no data.")
