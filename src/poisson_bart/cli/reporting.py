"""The pictures and the page that `fit` writes beside its tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from poisson_bart.api.result import Fit
from poisson_bart.pages.fit_page import write_fit_page
from poisson_bart.plots.style import as_png

FILES = ("hot_spots.png", "report.html")


def write_report(
    result: Fit, folder: Path, source: str, summary: Mapping[str, Any], threshold: float | None
) -> list[str]:
    """Write the hot spots and the page, beside intensity.png; return what the checks flagged."""
    result.plot_hot_spots(threshold, folder / "hot_spots.png")
    pngs = {name: (folder / f"{name}.png").read_bytes() for name in ("intensity", "hot_spots")}
    checks = result.check()
    outcomes = checks._findings.outcomes
    if checks._findings.residuals:
        pngs["checks"] = as_png(checks.plot())
    write_fit_page(
        folder / "report.html", Path(source).name, result._window, summary, outcomes, pngs
    )
    return [f"{one.name}: {one.message}" for one in outcomes if one.passed is False]
