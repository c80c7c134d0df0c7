"""The ways in which dates and times are written.

A cell's *shape* is its text with every digit made 0. A column has few shapes, so each is matched
once, and the digits of all its cells are then read together.
"""

import re
from functools import lru_cache
from typing import NamedTuple

Span = tuple[int, int]
ZEROS = str.maketrans("123456789", "0" * 9)

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {it[:length]: k for k, it in enumerate(_NAMES.split(), 1) for length in (3, 4, 9)}
_MONTH = "(?:" + "|".join(_MONTHS) + ")"
_CLOCK = r"(?P<clock>00?(?::00(?::00(?:[.,]0+)?)?|(?= ?[ap]\.?m))|{})(?: ?(?P<half>[ap])\.?m\.?)?"
# After a date: as in ISO 8601's short forms and in the names of files, and 14h30.
_RUN_TOGETHER = r"(?<=[t_-])(?:0000(?:00(?:[.,]0+)?)?|00[-_.]00[-_.]00)|(?<=t)00|00?h00"
_PATTERNS = {
    "day": r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? +)?"
    r"(?!0000-00/)(?P<date>0000[-/.]00?[-/.]00?"
    r"|00?[-/.] ?00?[-/.] ?(?:0000|00)|0000:00:00(?= )"
    r"|0{8}(?=[t_-]| 0+:)|0000年00?月00?日"
    r"|00?(?:st|nd|rd|th|\.)?[- /]?[a-z]{3,9}[.,]?[- /]?(?:0000|00)"
    r"|[a-z]{3,9}\.? 00?(?:st|nd|rd|th)?,? (?:0000|00)|0000[- /][a-z]{3,9}[- /]00?)"
    r"(?:(?:[t:_]|-(?=0{6}|00\.)|,? +(?:at )?)" + _CLOCK.format(_RUN_TOGETHER) + ")?"
    r" *(?P<zone>[a-z]{1,5}|(?:utc|gmt)?[+-]00(?::?00)?)?",
    "month": rf"(?P<date>0000[-/m]00?|00?[-/]0000|0000年00?月|{_MONTH}[-/., ]*0000"
    rf"|0000[-/ ]{_MONTH}|{_MONTH}-00)",
    "ordinal": r"(?P<date>0000-000)",
    "quarter": r"(?P<date>0000[- ]?q0|q0[-/ ]0000)",
    "week": r"(?P<date>0000[- ]?w00?)",
    "ctime": r"[a-z]{3} (?P<date>[a-z]{3} +00?) "
    + _CLOCK.format("(?!)")
    + r" (?:(?P<zone>[a-z]{1,5}|[+-]0000) )?(?P<year>0000)",
    "year": r"(?P<date>0000)",
    "clock": "(?P<date>)" + _CLOCK.format("(?!)"),
}


class Form(NamedTuple):
    """Where in a cell each number stands. `kind` is a key of `_PATTERNS`."""

    kind: str
    date: list[Span]
    month: int | None  # if it is named; 0 for a name that is unknown
    clock: list[Span]  # hours, minutes, seconds and their fraction, as far as they go
    half: str | None  # "a" or "p"
    zone: str  # its letters and sign
    offset: list[Span]


@lru_cache(maxsize=10_000)
def form_of(shape: str) -> Form | None:
    """The form of one date or time, if the shape has one."""
    for kind, pattern in _PATTERNS.items():
        if found := re.fullmatch(pattern, shape, re.IGNORECASE | re.ASCII):
            parts = {name: (text or "").lower() for name, text in found.groupdict().items()}
            words = re.findall("[a-z]{3,}", re.sub("(?<=0)(st|nd|rd|th)", "", parts["date"]))
            return Form(
                kind,
                _digits(found, "date", "0+") + _digits(found, "year", "0+"),
                _MONTHS.get(words[0], 0) if words else None,
                _digits(found, "clock", "(?<=[0:]00[.,])0{1,6}|00?")[:4],
                parts.get("half") or None,
                parts.get("zone", "").rstrip("0:").upper(),
                _digits(found, "zone", "00"),
            )
    return None


def _digits(found: re.Match[str], group: str, pattern: str) -> list[Span]:
    text = found.groupdict().get(group) or ""
    runs = [run.span() for run in re.finditer(pattern, text)]
    if group == "date" and text == "0" * 8:
        runs = [(0, 4), (4, 6), (6, 8)]
    return [(found.start(group) + start, found.start(group) + end) for start, end in runs]


@lru_cache(maxsize=10_000)
def range_of(shape: str) -> tuple[int, int, int] | None:
    """If the shape is a range: where its start ends, where its end starts, and how many of the
    start's first characters the end leaves out, as in 2024-01-05/08."""
    if form_of(shape) or len(shape) > 100:
        return None
    clock = "00:00(:00)?(Z|[+-]00:?00)?"
    if re.fullmatch(f"0000-00/00|0000-00-00/(00-)?00|0000-00-00T{clock}/{clock}", shape):
        cut = shape.index("/")
        return cut, cut + 1, 11 if "T" in shape else 2 * cut + 1 - len(shape)
    for mark in re.finditer(r" *(?:/|--?|\.\.| to ) *", shape):
        start, end = form_of(shape[: mark.start()]), form_of(shape[mark.end() :])
        if start and end and (start.kind == "clock") == (end.kind == "clock"):
            return mark.start(), mark.end(), 0
    return None


def kind_of(cell: str) -> str | None:
    """What a tidy cell has the form of: a key of `_PATTERNS`, "range", or None."""
    if len(cell) > 100:
        return None
    shape = cell.translate(ZEROS)
    if form := form_of(shape):
        return form.kind
    return "range" if range_of(shape) else None


def is_date(cell: str) -> bool:
    """Whether a tidy cell has the form of a date or a time, and not of a number."""
    return kind_of(cell) not in (None, "year")
