"""The tables, the pictures and the page that `fit` writes beside the saved fit."""

import json
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from poisson_bart.api.explaining import effects_figure
from poisson_bart.api.findings import FINDINGS, findings
from poisson_bart.api.grids import GridEstimates, grid_estimates, is_map
from poisson_bart.api.result import Fit
from poisson_bart.base.errors import InputError
from poisson_bart.base.files import write_text
from poisson_bart.base.threads import meanwhile
from poisson_bart.cli.outputs import with_unit, write_csv
from poisson_bart.domain.region import Region
from poisson_bart.measures.clusters import MOST_CLOSE_UPS, close_ups
from poisson_bart.measures.effects import covariates_of
from poisson_bart.measures.exceedance import exceedance
from poisson_bart.posterior.on_samples import SamplePosterior

_PICTURES = ("intensity", "hot_spots", "importance", "effects", "relative_risk")
_GRIDS = ("intensity", *(f"close_up_{number + 1}" for number in range(MOST_CLOSE_UPS)))
FILES = (
    "report.html",
    "summary.json",
    "background_rates.csv",
    *(f"{name}.{suffix}" for name in _GRIDS for suffix in ("csv", "tif")),
    *FINDINGS,
    *(f"{name}.png" for name in _PICTURES),
)


@dataclass
class Report:
    """A fit's folder and the command's options; `said` gathers what the user should hear."""

    result: Fit
    folder: Path
    level: float
    resolution: int | None
    threshold: float | None
    against: str | None
    said: list[str] = field(default_factory=list)

    def write(self, source: str) -> dict[str, Any]:
        """Write all the FILES that suit the fit, and return its summary."""
        result, twin = self.result, _twin_of(self.result)
        # Drawing keeps to one core, so the sums over the draws take another.
        with meanwhile(lambda: twin.summary(self.level), twin.check) as (summarised, checked):
            from poisson_bart.pages.fit_page import write_fit_page
            from poisson_bart.plots.style import as_png

            self._write_grids()
            result.plot(self.folder / "intensity.png", self.level)
            result.plot_hot_spots(self.threshold, self.folder / "hot_spots.png")
            self._write_findings()
            summary, checks = summarised(), checked()
        self._write_summary(summary)
        pngs = self._pictures()
        if checks._findings.residuals:
            pngs["checks"] = as_png(checks.plot())
        outcomes = checks._findings.outcomes
        page = self.folder / "report.html"
        write_fit_page(page, Path(source).name, result._window, summary, outcomes, pngs)
        self.said += [f"{one.name}: {one.message}" for one in outcomes if one.passed is False]
        return summary

    def _write_summary(self, summary: dict[str, Any]) -> None:
        text = json.dumps(summary, indent=2, allow_nan=False)
        write_text(self.folder / "summary.json", text + "\n")

    def _pictures(self) -> dict[str, bytes]:
        files = {name: self.folder / f"{name}.png" for name in _PICTURES}
        return {name: file.read_bytes() for name, file in files.items() if file.exists()}

    def _write_grids(self) -> None:
        posterior, summarise = self.result._posterior, self.result._summarise_grid
        axes = tuple(range(posterior.window.dimension))
        parts = [view.window for view in close_ups(posterior, axes)] if len(axes) <= 2 else []
        for name, part in zip(_GRIDS, [None, *parts], strict=False):
            resolution = None if part else self.resolution
            self.write_grid(
                name, grid_estimates(posterior, resolution, self.level, summarise, part)
            )
        if parts:
            self.said.append(
                "note: Some clusters are too tight for the grid of intensity.csv. The close_up "
                "files hold finer grids around the fullest; `predict` gives the rate anywhere."
            )

    def write_grid(self, name: str, estimates: GridEstimates) -> None:
        table = estimates.to_frame()
        if self.threshold is not None:
            table["exceedance"] = exceedance(
                self.result._posterior, estimates.points, self.threshold
            )
        write_csv([with_unit(table, estimates.window)], self.folder / f"{name}.csv")
        try:
            if is_map(estimates.window):
                estimates.write_geotiff(self.folder / f"{name}.tif")
        except InputError as error:
            self.said.append(f"note: {name}.tif is left out, as {error}")

    def _write_findings(self) -> None:
        result, posterior = self.result, self.result._posterior
        tables = dict(findings(posterior, self.level, self.resolution, self.against))
        if covariates_of(posterior):
            from poisson_bart.plots.effects import importance_figure

            # From the tables at hand, since each takes a while.
            ranked = tables["importance.csv"][0].set_index("name")
            effects = {it["name"][0]: it.drop(columns="name") for it in tables["effects.csv"]}
            result._saved(importance_figure(ranked), self.folder / "importance.png")
            figure = effects_figure(posterior, ranked.index, effects.__getitem__)
            result._saved(figure, self.folder / "effects.png")
        for name, frames in tables.items():
            write_csv(frames, self.folder / name)
        if len(result.types) > 1:
            path = self.folder / "relative_risk.png"
            result.plot_relative_risk(None, self.against, path, self.level)


def _twin_of(result: Fit) -> Fit:
    """The fit with a copy of its polygon, since GEOS crashes when two threads share one."""
    window, posterior = result._window, result._posterior
    if window.region is None:
        return result
    region = Region(deepcopy(window.region.shape), window.region.axes)
    return Fit(replace(posterior, window=replace(window, region=region)))


class BackgroundReport(Report):
    """With no window there are no maps: the rate is given for each row of the background."""

    def write(self, source: str) -> dict[str, Any]:
        from poisson_bart.pages.fit_page import write_background_page

        posterior, table = self.result._posterior, self.result.predict(level=self.level)
        assert isinstance(posterior, SamplePosterior)
        if self.threshold is not None:
            table["exceedance"] = exceedance(
                posterior, posterior.samples.background, self.threshold
            )
        write_csv([table], self.folder / "background_rates.csv")
        self._write_findings()
        self._write_summary(summary := self.result.summary(self.level))
        write_background_page(
            self.folder / "report.html", Path(source).name, summary, self._pictures()
        )
        return summary
