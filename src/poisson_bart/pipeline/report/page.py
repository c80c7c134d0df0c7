"""The HTML page: one file that holds its figures and needs no network."""

import base64
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from poisson_bart.base.files import write_text
from poisson_bart.pipeline.report.claims import Claim
from poisson_bart.pipeline.report.sections import Part
from poisson_bart.pipeline.report.table import SYMBOL


def write_page(
    path: Path,
    title: str,
    parts: Sequence[Part],
    facts: Mapping[str, str],
    warnings: Sequence[str] = (),
    claims: Sequence[Claim] = (),
) -> None:
    """`warnings` come first, then `claims` and the `facts` of the run."""
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["embedded"] = _embedded
    templates.filters["subscripted"] = _subscripted
    templates.filters["link"] = lambda file: quote(
        Path(os.path.relpath(file, path.parent)).as_posix()
    )
    page = templates.get_template("page.html")
    write_text(
        path, page.render(title=title, parts=parts, facts=facts, warnings=warnings, claims=claims)
    )


def _embedded(png: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(png.read_bytes()).decode()


def _subscripted(heading: str) -> Markup:
    return Markup(SYMBOL.sub(r"<i>\1</i><sub>\2</sub>", str(escape(heading))))
