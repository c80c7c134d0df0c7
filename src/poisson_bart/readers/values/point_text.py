"""Points written in one cell: "POINT (x y)" and its binary form, or a pair of numbers."""

import itertools
import re
from operator import itemgetter
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, shapely
from poisson_bart.domain import WGS84
from ..common import Reading, Table, could_be_degrees, in_degrees, read_crs, seem_degrees
from ..common.messages import note, quoted
from .dates import by_shape

_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_DECIMAL = r"([-+]?\d+\.\d+)"
_PAIR = rf"\s*{_NUMBER}\s*[,; ]\s*{_NUMBER}\s*"
# All have east first, but for a plain pair.
_PATTERNS = {
    "text": rf"(?:SRID=\d+;\s*)?(?:MULTI)?POINT\s*Z?M?\s*\(+{_PAIR}[-+\d.e\s]*\)+",
    "list": rf"(?:c\(|\[|\{{.*coordinates.\s*:\s*\[){_PAIR}(?:,[^\])]*)?[\])](?:.*\}})?",
    # An address may stand on the lines above.
    "pair": rf"(?:.*\n\s*)?\({_PAIR}\)|{_DECIMAL}°?\s*[,; ]\s*{_DECIMAL}°?",
    "binary": r"0(?:1[0-9a-f]{8}|0[0-9a-f]{8})[0-9a-f]{32,72}",
}
_FORMS = {name: re.compile(it, re.IGNORECASE | re.DOTALL) for name, it in _PATTERNS.items()}
_BLANK = re.compile(
    r"(?i)|na|n/a|nan|<na>|null|none|(srid=\d+;)?point\s*z?m?\s*empty|\(\s*,\s*\)"
    "|0101000000(0{12}f87f){2}"
)


def point_form(column: Any) -> str | None:
    """How a column writes points, if its first cells do."""
    if getattr(getattr(column, "dtype", None), "kind", "O") not in "OUST":
        return None
    cells = (text for text in map(_text, column) if not _BLANK.fullmatch(text))
    first = [cell[:500] for cell in itertools.islice(cells, 5)]
    return next((name for name, form in _FORMS.items() if any(map(form.fullmatch, first))), None)


def parse_points(table: Table) -> tuple[Floats, str | None]:
    """The east and north of a table's one column, NaN where blank; and its projection."""
    name, form, reading = table.names[0], point_form(table.columns[0]), table.reading
    assert form is not None
    texts = list(map(_text, table.columns[0]))
    points, codes = np.full((len(texts), 2), np.nan), set()
    # Cells that differ only in their digits are matched once.
    for shape, rows in () if form == "binary" else by_shape(texts):
        if found := _FORMS[form].fullmatch(shape[:500]):
            some, last = [texts[row] for row in rows.tolist()], found.lastindex or 0
            for axis, group in enumerate((last - 1, last)):
                digits = itemgetter(slice(*found.span(group)))
                points[rows, axis] = list(map(float, map(digits, some)))
            if shape[:5].upper() == "SRID=":
                codes |= {text[5 : shape.index(";")] for text in some} - {"0"}
    if form == "binary":
        cells = [it if _FORMS[form].fullmatch(it) else None for it in texts]
        shapes = shapely.from_wkb(cells, on_invalid="ignore")
        codes = {str(code) for code in np.unique(shapely.get_srid(shapes)) if code > 0}
        points = np.column_stack([shapely.get_x(shapes), shapely.get_y(shapes)])
    unread = np.flatnonzero(np.isnan(points[:, 0])).tolist()
    if faulty := [row for row in unread if not _BLANK.fullmatch(texts[row])]:
        place = f"{table.where(faulty)}, column {quoted(name)}"
        raise InputError(f"{place}: {quoted(texts[faulty[0]])} is not a point, as the others are")
    if len(codes) > 1:
        raise InputError(f"the points of {quoted(name)} state different projections")
    crs, order = read_crs(codes.pop() if codes else None), "east, then north"
    if form == "pair" and _latitude_first(name, points[:, ::-1], reading):
        points, crs, order = points[:, ::-1], reading.crs or WGS84, "latitude, then longitude"
    note(f"Read {quoted(name)} as points: {order}.")
    return points, crs


def _text(cell: Any) -> str:
    return cell.hex() if isinstance(cell, bytes) else str(cell).strip()


def _latitude_first(name: str, turned: Floats, reading: Reading) -> bool:
    """People write latitude first, unless they, the name or the numbers say otherwise."""
    if re.search(r"(?i)(lon|lng).*lat|x.?y", name) or reading.is_local:
        return False
    if reading.crs or re.search(r"(?i)lat.*(lon|lng)|gps", name):
        return could_be_degrees(turned) and in_degrees(reading.crs or WGS84)
    return seem_degrees(turned, min(0.5, 0.05 + 4 / len(turned)))  # A plot starts right at 0, 0.
