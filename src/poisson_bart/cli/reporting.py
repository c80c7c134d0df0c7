"""The tables, the pictures and the page that `fit` writes beside the saved fit."""

import json
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from poisson_bart.api.checking import Checks
from poisson_bart.api.explaining import FINDINGS, effects_figure, findings
from poisson_bart.api.grids import grid_estimates, is_map
from poisson_bart.api.layers import write_geopackage
from poisson_bart.api.result import Fit
from poisson_bart.api.tables import with_columns
from poisson_bart.base import InputError, meanwhile, write_text
from poisson_bart.domain import Window
from poisson_bart.measures.clusters import MOST_CLOSE_UPS, close_ups
from poisson_bart.measures.exceedance import exceedance
from poisson_bart.options.outputs import Outputs
from poisson_bart.pages.fit_page import write_fit_page
from .outputs import with_unit
from .tables import write_csv

_PICTURES = ("intensity", "hot_spots", "importance", "effects", "relative_risk", "districts")
_GRIDS = ("intensity", *(f"close_up_{number + 1}" for number in range(MOST_CLOSE_UPS)))
FILES = (
    "report.html",
    "summary.json",
    "background_rates.csv",
    "districts.csv",
    "districts.gpkg",
    *(f"{name}.{suffix}" for name in _GRIDS for suffix in ("csv", "tif")),
    *FINDINGS,
    *(f"{name}.png" for name in _PICTURES),
)


@dataclass
class Report:
    """A fit's folder and the command's options; `said` gathers what the user should hear."""

    result: Fit
    folder: Path
    outputs: Outputs
    said: list[str] = field(default_factory=list)

    def write(self, source: str) -> dict[str, Any]:
        """Write all the FILES that suit the fit, and return its summary."""
        result, pngs = self.result, {}
        window = result._posterior.window if result._space.has_window else None
        summary, checks = self._write_maps() if window else (self._write_background(), None)
        text = json.dumps(summary, indent=2, allow_nan=False)
        write_text(self.folder / "summary.json", text + "\n")
        for name in _PICTURES:
            if (file := self.folder / f"{name}.png").exists():
                pngs[name] = file.read_bytes()
        if checks and (checks._findings.residuals or checks._findings.curve):
            from poisson_bart.plots.style import as_png

            pngs["checks"] = as_png(checks.plot())
        outcomes = checks._findings.outcomes if checks else []
        write_fit_page(
            self.folder / "report.html", Path(source).name, window, summary, outcomes, pngs
        )
        self.said += [f"{one.name}: {one.message}" for one in outcomes if one.passed is False]
        return summary

    def _write_background(self) -> dict[str, Any]:
        result, level = self.result, self.outputs.level
        table = result._estimates(result._space.everywhere(None), level, self.outputs.threshold)
        write_csv([table], self.folder / "background_rates.csv")
        self._write_findings()
        return result.summary(level)

    def _write_maps(self) -> tuple[dict[str, Any], Checks]:
        result, twin, level = self.result, _twin_of(self.result), self.outputs.level
        # Drawing keeps to one core, so the sums over the draws take another.
        with meanwhile(lambda: twin.summary(level), twin.check) as (summarised, checked):
            self._write_grids()
            self._write_districts()
            result.plot(self.folder / "intensity.png", level)
            result.plot_hot_spots(self.outputs.threshold, self.folder / "hot_spots.png")
            self._write_findings()
            return summarised(), checked()

    def write_under(self, covariates: Any, name: str) -> None:
        """Write the grid under other rasters, with a text file of the notes on it."""
        other = Report(self.result.with_covariates(covariates), self.folder, self.outputs)
        other._write_grid(name)
        notes = [*other.result.notes, *other.said]
        write_text(self.folder / f"{name}.txt", "".join(f"{note}\n" for note in notes))

    def _write_grids(self) -> None:
        posterior = self.result._posterior
        axes = tuple(range(posterior.window.dimension))
        parts = [view.window for view in close_ups(posterior, axes)] if len(axes) <= 2 else []
        for name, part in zip(_GRIDS, [None, *parts], strict=False):
            self._write_grid(name, part)
        if parts:
            self.said.append(
                "note: Some clusters are too tight for the grid of intensity.csv. The close_up "
                "files hold finer grids around the fullest; `predict` gives the rate anywhere."
            )

    def _write_grid(self, name: str, part: Window | None = None) -> None:
        posterior, summarise = self.result._posterior, self.result._summarise_grid
        outputs = self.outputs
        resolution = None if part else outputs.resolution
        estimates = grid_estimates(posterior, resolution, outputs.level, summarise, part)
        table = estimates.to_frame()
        if outputs.threshold is not None:
            chances = exceedance(posterior, estimates.points, outputs.threshold)
            table = with_columns(table, {"exceedance": chances})
        write_csv([with_unit(table, estimates.window)], self.folder / f"{name}.csv")
        try:
            if is_map(estimates.window):
                estimates.write_geotiff(self.folder / f"{name}.tif")
        except InputError as error:
            self.said.append(f"note: {name}.tif is left out, as {error}")

    def _write_districts(self) -> None:
        from poisson_bart.plots.districts import districts_figure

        posterior, window = self.result._posterior, self.result._posterior.window
        if posterior.events.districts is None:
            return
        table = self.result.districts(self.outputs.level)
        write_csv(
            [with_unit(table.drop(columns="geometry"), window)], self.folder / "districts.csv"
        )
        self.result._saved(districts_figure(posterior), self.folder / "districts.png")
        try:
            write_geopackage(table, window.crs, self.folder / "districts.gpkg")
        except InputError as error:
            self.said.append(f"note: districts.gpkg is left out, as {error}")

    def _write_findings(self) -> None:
        result, posterior, outputs = self.result, self.result._posterior, self.outputs
        tables = dict(findings(posterior, outputs.level, outputs.resolution, outputs.against))
        if posterior.support.variables:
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
            result.plot_relative_risk(None, outputs.against, path, outputs.level)


def _twin_of(result: Fit) -> Fit:
    """The fit with a copy of its polygons, since GEOS crashes when two threads share one."""
    window = result._posterior.window
    if not (window.region or window.zones):
        return result
    region = window.region and window.region.twin()
    zones = window.zones and replace(window.zones, shapes=deepcopy(window.zones.shapes))
    return Fit(result._posterior.over(window=replace(window, region=region, zones=zones)))
