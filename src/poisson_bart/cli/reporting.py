"""The tables, the pictures and the page that `fit` writes beside the saved fit."""

import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from poisson_bart.api.checking import Checks
from poisson_bart.api.comparing import FOLDS, verdicts
from poisson_bart.api.districts import districts_of, shares_in, warn_of_parts
from poisson_bart.api.grids import grid_estimates, is_map
from poisson_bart.api.layers import write_geopackage
from poisson_bart.api.mapping import Wanted, write_map
from poisson_bart.api.periods import write_bands
from poisson_bart.api.result import Fit
from poisson_bart.api.tables import with_columns
from poisson_bart.base import InputError, PoissonBartWarning, meanwhile, write_text
from poisson_bart.domain import Region, Window
from poisson_bart.measures.clusters import MOST_CLOSE_UPS, close_ups
from poisson_bart.measures.exceedance import exceedance
from poisson_bart.options.outputs import Outputs
from poisson_bart.pages.fit_page import write_fit_page
from poisson_bart.pages.over_time import headlines
from poisson_bart.readers import Areas
from . import over_time
from .findings import PICTURES, TABLES, Found, findings, piece_files, segment_files
from .outputs import with_unit
from .tables import write_csv

_PICTURES = ("intensity", "hot_spots", "districts", *PICTURES, *over_time.PICTURES)
_GRIDS = ("intensity", *(f"close_up_{number + 1}" for number in range(MOST_CLOSE_UPS)))
FILES = (
    "report.html",
    "summary.json",
    "background_rates.csv",
    "districts.csv",
    "districts.gpkg",
    "intensity.gpkg",
    "segments.csv",
    "segments.gpkg",
    *over_time.FILES,
    *(f"{name}.{suffix}" for name in _GRIDS for suffix in ("csv", "tif")),
    *(f"{name}.csv" for name in (*TABLES, "compare")),
    *(f"{name}.png" for name in _PICTURES),
)


@dataclass
class Report:
    """A fit's folder and the command's options; `said` gathers what the user should hear."""

    result: Fit
    folder: Path
    outputs: Outputs
    jobs: int | None = None
    said: list[str] = field(default_factory=list)
    tables: dict[str, list[Any]] = field(default_factory=dict)  # of findings, by file

    def write(self, source: str) -> dict[str, Any]:
        """Write all the FILES that suit the fit, and return its summary."""
        result, pngs = self.result, {}
        window = result._posterior.window if result._space.has_window else None
        summary, checks = self._write_maps() if window else (self._write_background(), None)
        self.said += headlines(self.tables, f"{100 * self.outputs.level:g}%")
        if (asked := self.outputs).folds or asked.blocks or asked.last:
            own = {"last": asked.last, "period": asked.period, "jobs": self.jobs}
            scores = result.compare(asked.folds or FOLDS, asked.blocks, **own)
            write_csv([scores], self.folder / "compare.csv")
            self.said += verdicts(scores)
        text = json.dumps(summary, indent=2, allow_nan=False)
        write_text(self.folder / "summary.json", text + "\n")
        for name in _PICTURES:
            if (file := self.folder / f"{name}.png").exists():
                pngs[name] = file.read_bytes()
        if checks and (checks._findings.residuals or checks._findings.curve):
            from poisson_bart.plots.style import as_png

            pngs["checks"] = as_png(checks.plot())
        outcomes = checks._findings.outcomes if checks else []
        if len(result.types) > 1 and self.outputs.threshold is None:
            del pngs["hot_spots"]  # Those of all types together mostly show where people live.
        shown = window, summary, outcomes, pngs, self.tables
        write_fit_page(self.folder / "report.html", Path(source).name, *shown)
        self.said += [f"{one.name}: {one.message}" for one in outcomes if one.passed is False]
        return summary

    def _write_background(self) -> dict[str, Any]:
        result, level = self.result, self.outputs.level
        table = result._estimates(result._space.everywhere(None), level, self.outputs.threshold)
        write_csv([table], self.folder / "background_rates.csv")
        if result._space.stack:
            self._write_map("intensity")
            result.plot(self.folder / "intensity.png", level)
        self._write_found(findings(result, self.outputs, None))
        return result.summary(level)

    def _write_map(self, name: str, *others: Any) -> None:
        result, outputs = self.result, self.outputs
        wanted, path = Wanted(outputs.level, outputs.threshold), self.folder / f"{name}.tif"
        notes = write_map(
            path, result._posterior, result._space, wanted, outputs.resolution, *others
        )
        self.said += [f"note: {note}" for note in notes]

    def _write_maps(self) -> tuple[dict[str, Any], Checks]:
        result, twin, outputs = self.result, _twin_of(self.result), self.outputs
        posterior, level, areas = result._posterior, outputs.level, self._areas()
        future = over_time.of_the_future(twin._posterior, outputs, areas)
        # Drawing keeps to one core, so the sums over the draws take another.
        tasks = partial(twin.summary, level, outputs.against), twin.check, future
        with meanwhile(*tasks, partial(segment_files, twin, outputs)) as (
            summarised,
            checked,
            forecast,
            segments,
        ):
            self._write_grids()
            self._write_districts()
            if over_time.is_over_time(posterior, outputs):
                self._write_found(over_time.of_the_past(posterior, outputs, areas))
            if "period_map.csv" not in self.tables:
                result.plot(self.folder / "intensity.png", level)
                result.plot_hot_spots(outputs.threshold, self.folder / "hot_spots.png")
            self._write_found(findings(result, outputs, areas))
            self._write_found(piece_files(result, outputs))
            self._write_found(forecast())
            self._write_found(segments())
            return summarised(), checked()

    def write_under(self, covariates: Any, name: str) -> None:
        """Write the estimates under other rasters, with a text file of the notes on them.

        With an `extent`, or against a background, that is the map of `predict`; else the grid.
        """
        other = Report(self.result, self.folder, self.outputs)
        with warnings.catch_warnings(
            record=True, action="always", category=PoissonBartWarning
        ) as told:
            if self.outputs.extent or not self.result._space.has_window:
                other._write_map(name, covariates, self.outputs.extent)
            else:
                other.result = self.result.with_covariates(covariates)
                other._write_grid(name)
        notes = dict.fromkeys(
            [*other.result.notes, *other.said, *(str(one.message) for one in told)]
        )
        write_text(self.folder / f"{name}.txt", "".join(f"{note}\n" for note in notes))

    def _write_grids(self) -> None:
        posterior = self.result._posterior
        axes = tuple(range(posterior.window.dimension))
        is_gridded = len(axes) <= 2 and not posterior.window.network
        parts = [view.window for view in close_ups(posterior, axes)] if is_gridded else []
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
        if is_map(estimates.window) and not estimates.window.network:
            with self._unless_refused(f"{name}.tif"):
                estimates.write_geotiff(self.folder / f"{name}.tif")

    def _write_districts(self) -> None:
        from poisson_bart.plots.districts import districts_figure

        posterior, window = self.result._posterior, self.result._posterior.window
        # Segments need a second table only for their periods and types.
        is_plain = window.network and window.dimension == 2 and not posterior.type_names
        if posterior.events.districts is None or is_plain:
            return
        table = self.result.districts(self.outputs.level)
        write_csv(
            [with_unit(table.drop(columns="geometry"), window)], self.folder / "districts.csv"
        )
        self.result._saved(districts_figure(posterior), self.folder / "districts.png")
        with self._unless_refused("districts.gpkg"):
            write_geopackage(table, window.crs, self.folder / "districts.gpkg", "districts")

    def _areas(self) -> Areas | None:
        if self.outputs.districts is None:
            return None
        posterior = self.result._posterior
        areas = districts_of(self.outputs.districts, posterior.window, posterior.points)
        self.said += [f"note: {note}" for note in areas.notes]
        warn_of_parts(shares_in(posterior.window, areas))
        return areas

    def _write_found(self, files: Found) -> None:
        for name, found in files:
            path = self.folder / name
            if path.suffix == ".csv":
                self.tables[name] = found
                write_csv(found, path)
            elif path.suffix == ".png":
                self.result._saved(found, path)
            elif path.suffix == ".gpkg":
                with self._unless_refused(name):
                    write_geopackage(found[1], self.result._posterior.window.crs, path, found[0])
            elif path.suffix == ".tif":
                with self._unless_refused(name):
                    write_bands(found, path)
            else:
                found.save(path)
                self.said += [f"note: {it}" for it in found.notes if it not in self.result.notes]

    @contextmanager
    def _unless_refused(self, name: str) -> Iterator[None]:
        """A GIS library may be missing."""
        try:
            yield
        except InputError as error:
            self.said.append(f"note: {name} is left out, as {error}")


def _twin_of(result: Fit) -> Fit:
    """The fit with a copy of its polygons, since GEOS crashes when two threads share one."""
    window = result._posterior.window
    if window.network or not (window.region or window.zones):
        return result
    region = window.region.twin() if isinstance(window.region, Region) else None
    if zones := window.zones:
        zones = replace(zones, shapes=deepcopy(zones.shapes), districts=deepcopy(zones.districts))
    return Fit(result._posterior.over(window=replace(window, region=region, zones=zones)))
