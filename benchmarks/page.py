"""What a part reports, how it is stored, and the page that shows all the parts."""

import json
import os
import platform
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from poisson_bart.base.files import write_text
from poisson_bart.base.threads import usable_cores
from poisson_bart.pipeline.commit import commit_of
from poisson_bart.pipeline.report.plain_text import markdown_table

_INTRODUCTION = Path(__file__).with_name("introduction.md")


@dataclass(frozen=True)
class Section:
    """One part's method and its table."""

    title: str
    method: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def figure(value: float) -> str:
    """Three significant digits, or a whole number."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def save_section(path: Path, section: Section, seconds: float, quick: bool) -> None:
    """Keep a part's figures with what made them, so that the parts can be run apart."""
    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy"))
    facts = {
        "quick": quick,
        "date": datetime.now(UTC).date().isoformat(),
        "commit": commit_of(Path(__file__).parent, "docs/benchmarks.md", "benchmarks/measured"),
        "machine": f"{_hardware()}; Python {platform.python_version()}, {versions}",
        "seconds": round(seconds),
    }
    write_text(path, json.dumps(asdict(section) | facts, indent=1) + "\n")


def write_page(page: Path, files: Mapping[str, Path]) -> None:
    """The page, from the file of each part that has one."""
    parts = {name: json.loads(file.read_bytes()) for name, file in files.items() if file.is_file()}
    blocks = [_INTRODUCTION.read_text(encoding="utf-8").strip()]
    if any(part["quick"] for part in parts.values()):
        blocks.append("**Some figures are from a quick run, and measure nothing.**")
    if missing := [f"`{name}`" for name in files if name not in parts]:
        blocks.append(f"Not measured: {', '.join(missing)}.")
    for name, part in parts.items():
        blocks += [f"## {part['title']}", part["method"]]
        if (picture := files[name].with_suffix(".png")).is_file():
            blocks.append(f"![{part['title']}]({os.path.relpath(picture, page.parent)})")
        blocks.append(markdown_table(part["header"], part["rows"]))
    if parts:
        blocks += ["## Hardware and versions", _origins(parts)]
    write_text(page, "\n\n".join(blocks) + "\n")


def _origins(parts: Mapping[str, Mapping[str, Any]]) -> str:
    shared: dict[tuple[str, str, str], list[str]] = {}
    for name, part in parts.items():
        origin = part["machine"], part["date"], part["commit"]
        shared.setdefault(origin, []).append(f"{name} ({part['seconds']} s)")
    rows = [(", ".join(names), *origin) for origin, names in shared.items()]
    return markdown_table(["Parts", "Machine", "Date", "Commit"], rows)


def _hardware() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line for line in lines if "model name" in line).split(":")[1].strip()
    gigabytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return f"{processor}, {usable_cores()} cores, {gigabytes:.0f} GB, {platform.system()}"
