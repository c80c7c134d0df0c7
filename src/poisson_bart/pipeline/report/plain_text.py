"""Tables as plain text: CSV and Markdown."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from .table import Table, Value

_NUMBER = re.compile(r"-?\d+(\.\d+)?")


def field(value: Value) -> str:
    """A number to eight digits, or text that no spreadsheet will take for a formula."""
    if value is None:
        return ""
    if not isinstance(value, str):
        return f"{value:.8g}"
    is_formula = value.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(value)
    return f"'{value}" if is_formula else value


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Value]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(field, row) for row in [header, *rows])
    return text.getvalue()


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def table_csv(table: Table) -> str:
    """One header line, and the table's caveats in a last column, `note`."""
    note = " ".join(table.caveats)
    header = [heading.name for heading in table.headings]
    return csv_text([*header, "note"], ([*row, note] for row in table.rows))


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Cells stay text, whatever they hold."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(_escaped, line))} |" for line in lines)


def _escaped(text: str) -> str:
    return re.sub(r"[\\|<*`\[]", r"\\\g<0>", " ".join(text.split()))
