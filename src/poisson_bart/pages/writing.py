"""Filling a template that extends `base.html`."""

import base64
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from poisson_bart.base import PathLike, write_text

TEMPLATES = Path(__file__).parent / "templates"


def write_html(
    path: PathLike, template: Path, values: Mapping[str, Any], **filters: Callable[..., Any]
) -> None:
    """`values` include a `title` and `warnings`. Their text is escaped, so it stays text."""
    templates = Environment(
        loader=FileSystemLoader([template.parent, TEMPLATES]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(embedded=_embedded, **filters)
    write_text(path, templates.get_template(template.name).render(values))


def _embedded(png: Path | bytes) -> str:
    content = png if isinstance(png, bytes) else png.read_bytes()
    return "data:image/png;base64," + base64.b64encode(content).decode()
