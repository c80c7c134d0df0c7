"""The HTML page of a run or a scenario."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from urllib.parse import quote

from markupsafe import Markup, escape

from poisson_bart.pages.writing import write_html
from .claims import Claim
from .sections import Item, Part
from .table import SYMBOL

_TEMPLATE = Path(__file__).parent / "templates" / "page.html"


def write_page(
    path: Path,
    title: str,
    parts: Sequence[Part],
    facts: Mapping[str, str],
    warnings: Sequence[str] = (),
    claims: Sequence[Claim] = (),
    opening: Item | None = None,
) -> None:
    """`warnings` come first, then the `opening` picture, the contents, `claims` and `facts`."""
    filters = {
        "subscripted": _subscripted,
        "link": lambda file: quote(Path(os.path.relpath(file, path.parent)).as_posix()),
    }
    values = {"title": title, "parts": parts, "facts": facts, "warnings": warnings}
    write_html(path, _TEMPLATE, {**values, "claims": claims, "opening": opening}, **filters)


def _subscripted(heading: str) -> Markup:
    return Markup(SYMBOL.sub(r"<i>\1</i><sub>\2</sub>", str(escape(heading))))
