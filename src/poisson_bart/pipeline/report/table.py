"""A finished table, whatever it is later written as."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

Value = float | str | None
MISSING = "\N{EN DASH}"
# A letter with a subscript in one of our own headings, such as D_g.
SYMBOL = re.compile(r"\b([DkN])_([A-Za-z]+)")


@dataclass(frozen=True)
class Heading:
    """`name` heads a CSV column; readers see `upper`, shared with neighbours, above `lower`."""

    name: str
    upper: str
    lower: str = ""


@dataclass(frozen=True)
class Table:
    """The first `label_columns` say what a row is. `caveats` go wherever its numbers go."""

    title: str
    caption: str
    headings: Sequence[Heading]
    rows: Sequence[Sequence[Value]]
    label_columns: int = 0
    caveats: Sequence[str] = ()
    notes: Sequence[str] = ()

    @property
    def groups(self) -> list[tuple[str, int]]:
        """Each upper heading, and the number of columns under it."""
        return [(upper, len(list(run))) for upper, run in groupby(h.upper for h in self.headings)]

    @property
    def has_two_tiers(self) -> bool:
        return any(heading.lower for heading in self.headings)

    @property
    def texts(self) -> list[tuple[str, ...]]:
        """The rows as readers see them."""
        return list(zip(*map(rounded, zip(*self.rows, strict=True)), strict=True))


def rounded(values: Sequence[Value]) -> list[str]:
    """Numbers with one count of decimals: about four digits of the largest. Text stays as it is."""
    numbers = [v for v in values if isinstance(v, int | float) and math.isfinite(v)]
    largest = max(map(abs, numbers), default=0)
    if largest >= 1e9 or 0 < largest < 1e-3:
        form = ".3e"
    elif all(number == round(number) for number in numbers):
        form = ".0f"
    else:
        power = math.floor(math.log10(largest))
        form = f".{max(1, 3 - power) if power >= 0 else 2 - power}f"
    return [MISSING if v is None else v if isinstance(v, str) else format(v, form) for v in values]
