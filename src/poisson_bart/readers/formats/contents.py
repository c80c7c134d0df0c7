"""What an input holds, if it is no table."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..common import Table


class Features(NamedTuple):
    """Shapely shapes, None where a feature has none, and a table of their attributes."""

    shapes: Any
    table: Table
    crs: str | None = None
    keys: Mapping[str, Any] = {}  # identifiers that the format keeps apart from the attributes
    usual: str | None = None  # the format's projection, where none is stated
    layer: str = ""

    def identified(self) -> Table:
        """The attributes, after any identifier that says more than the features' order."""
        names, columns, size = list(self.table.names), list(self.table.columns), len(self.shapes)
        is_distinct = len(set(zip(*(map(str, it) for it in columns), strict=True))) == size
        for name, keys in self.keys.items():
            counts = ([str(first + k) for k in range(size)] for first in (0, 1))
            if not (is_distinct and name in ("id", "fid") and list(map(str, keys)) in counts):
                names.insert(0, f"feature_{name}" if name in names else name)
                columns.insert(0, keys)
        return replace(self.table, names=names, columns=columns)


def attribute_table(columns: Mapping[Any, Any], rows: Any, noun: str = "feature") -> Table:
    return Table(list(map(str, columns)), list(columns.values()), rows, noun)


class Dimension(NamedTuple):
    """Cells along a raster, by the numbers or date-times of their centres, or of their limits."""

    name: str
    meaning: str  # x, y, longitude or latitude if the file says so, and else the name
    centres: Any = None
    limits: Any = None  # (n, 2)
    metres: float = 0  # in its unit, if that is a stated length
    utc: str = ""  # "stated", "usual" by the CF conventions, or "unknown" with no attributes


class Raster(NamedTuple):
    """A band or a variable, which is read only where it is needed."""

    name: str
    dimensions: Sequence[Dimension]
    fetch: Callable[[tuple[slice, ...]], NDArray[Any]]  # floats, NaN for no data
    crs: str | None
    legend: Mapping[float, str] | None = None  # empty if it seems to hold classes, unnamed
    skew: Any = None  # if it is rotated, the affine map from `crs` to its dimensions
    unmapped: str = ""  # what shows that it has a projection which it does not state


def scaled(values: NDArray[Any], scale: Any, offset: Any) -> NDArray[Any]:
    """Packed values in their own units: as float32, a large offset would swallow their digits."""
    is_plain = np.all(scale == 1) and np.all(offset == 0)
    return values if is_plain else values.astype(np.float64) * scale + offset


# As in 2023-01-15, X2023.01.15, sst_2023_01, 20230115 and 2023.
_DATE = re.compile(
    r"(?:\bX)?(?<!\d)((?:1[6-9]|2[0-2])\d\d)(?:([-_./]?)(\d\d)(?:\2(\d\d))?)?"
    r"(?:[T ](\d\d:\d\d(?::\d\d)?)Z?)?(?!\d)"
)


def dated_bands(titles: Sequence[str]) -> dict[str, tuple[list[int], Any]]:
    """For each variable, its bands and their dates; nothing unless all bands' titles hold dates.

    Years alone must follow each other, since such as "pop_2000" and "pop_2020" are two maps.
    """
    groups: dict[str, tuple[list[int], list[np.datetime64]]] = {}
    for band, title in enumerate(titles):
        if not (found := _DATE.search(title)):
            return {}
        text = "-".join(filter(None, found.group(1, 3, 4))) + (f"T{found[5]}" if found[5] else "")
        try:
            date = np.datetime64(text)
        except ValueError:
            return {}
        name = "_".join(
            filter(
                None, (it.strip(" _-.:=") for it in (title[: found.start()], title[found.end() :]))
            )
        )
        bands, dates = groups.setdefault(name, ([], []))
        bands.append(band)
        dates.append(date)
    for _, dates in groups.values():
        stamps = np.sort(dates)
        if len(stamps) < 2 or (stamps.dtype == "M8[Y]" and np.diff(stamps).max().astype(int) > 1):
            return {}
    return {name: (bands, np.array(dates, "M8[us]")) for name, (bands, dates) in groups.items()}
