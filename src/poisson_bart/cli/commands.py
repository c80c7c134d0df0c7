"""The work of `fit`, `predict` and `simulate`."""

import json
import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.api.fitting import fit as fit_events
from poisson_bart.api.grids import GridEstimates, check_resolution, grid_estimates, is_map
from poisson_bart.api.result import FIT_FILE, Fit, fit_file, load
from poisson_bart.api.tables import points_frame
from poisson_bart.base.arrays import Floats
from poisson_bart.base.checks import check_whole
from poisson_bart.base.errors import InputError
from poisson_bart.base.files import write_text
from poisson_bart.base.seeds import derive_seed
from poisson_bart.cli.outputs import check_targets, write_csv
from poisson_bart.diagnostics.intervals import check_level
from poisson_bart.domain.limits import MAX_PATTERNS, check_limit
from poisson_bart.domain.window import Window
from poisson_bart.readers import (
    Reading,
    column_names,
    read_crs,
    read_places,
    window_alone,
    with_exposure,
)
from poisson_bart.simulation import thinning
from poisson_bart.simulation.formula import Formula

_FILES = (FIT_FILE, "summary.json", "intensity.csv", "intensity.png", "intensity.tif")


def run_fit(
    events: str,
    out: str,
    overwrite: bool = False,
    quiet: bool = False,
    level: float = 0.95,
    resolution: int | None = None,
    **options: Any,
) -> None:
    """Fit the events and write the fit, a summary, and its estimates as a table and as pictures."""
    check_level(level)
    if resolution is not None:
        check_resolution(resolution, max(len(column_names(options.get("columns")) or ()), 1))
    targets = [Path(out) / name for name in _FILES]
    inputs = [events, options.get("window"), options.get("exposure")]
    check_targets(targets, overwrite, inputs)
    result = fit_events(events, progress=not quiet, **options)

    check_targets(targets, overwrite, inputs)  # Another run may have finished meanwhile.
    saved, summary_file, table_file, plot_file, raster_file = targets
    result.save(saved)
    for stale in targets[1:]:  # Or a failure below would leave files of two fits side by side.
        stale.unlink(missing_ok=True)
    summary = result.summary(level)
    write_text(summary_file, json.dumps(summary, indent=2, allow_nan=False) + "\n")
    estimates = grid_estimates(result._posterior, resolution, level)
    write_csv([_with_unit(estimates.to_frame(), result)], table_file)
    _write_raster(estimates, raster_file, quiet)
    result.plot(plot_file, level)
    low, high = np.array(summary["expected_events_interval"], dtype=float)
    convergence = summary["convergence"]
    _tell(
        quiet,
        f"Events: {summary['events']:,}. The fit expects {summary['expected_events']:,.1f} "
        f"({100 * level:g}% interval {low:,.1f} to {high:,.1f}).",
        *([convergence["message"]] if convergence["converged"] else []),
        f"Rates are in {result.rate_unit}.",
        f"Wrote {', '.join(it.name for it in targets if it.exists())} in {out}",
    )


def _write_raster(estimates: GridEstimates, path: Path, quiet: bool) -> None:
    try:
        if is_map(estimates.window):
            estimates.write_geotiff(path)
    except InputError as error:
        _tell(quiet, f"note: {path.name} is left out, as {error}")


def run_predict(
    fit: str,
    points: str,
    out: str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
    level: float = 0.95,
    columns: str | None = None,
    outside: str = "error",
    crs: str | None = None,
    layer: str | None = None,
    **options: Any,
) -> None:
    """Write a saved fit's estimates at the points in a file, a row for each."""
    check_level(level)
    target = _target(out, overwrite, [points, fit_file(fit)])
    result = load(fit)
    reading = Reading(**options, crs=read_crs(crs), layers=tuple(column_names(layer)))
    places = read_places(points, result._window, outside, column_names(columns), reading)
    notes = list(places.notes)
    if blank := int((~places.inside).sum()):
        notes.append(f"Points left blank, being missing or outside the window: {blank:,}.")
    write_csv([_with_unit(result._estimates(places, level), result)], target)
    _tell(quiet, *(f"note: {note}" for note in notes), f"Rates are in {result.rate_unit}.")


def run_simulate(
    fit: str | None = None,
    out: str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
    seed: int = 0,
    patterns: int | None = None,
    **model: Any,
) -> None:
    """Write patterns drawn from a saved fit's posterior predictive, or from a formula."""
    check_whole("seed", seed, least=0)
    count = 1 if patterns is None else check_whole("patterns", patterns, least=1)
    check_limit(count, MAX_PATTERNS, "patterns", "draw them in several runs")
    if fit is not None and model:
        raise InputError(f"--{min(model)} belongs to a formula; a saved fit brings its own window")
    if fit is None and not {"formula", "window"} <= model.keys():
        raise InputError("give a saved fit, or --formula and --window")
    inputs = [fit and fit_file(fit), model.get("window"), model.get("exposure")]
    target = _target(out, overwrite, inputs)
    window, draw = _formula_model(**model) if fit is None else _fitted_model(load(fit))
    sizes = []

    def frames() -> Iterable[Any]:
        for number in range(1, count + 1):
            points = draw(seed if patterns is None else derive_seed(seed, "pattern", number))
            sizes.append(len(points))
            yield points_frame(window, points, None if patterns is None else {"pattern": number})

    write_csv(frames(), target)
    _tell(quiet, f"Events drawn: {sum(sizes):,}.")


def _fitted_model(result: Fit) -> tuple[Window, Callable[[int], Floats]]:
    return result._window, lambda seed: result._draw_pattern(np.random.default_rng(seed))


def _formula_model(
    formula: str,
    window: str,
    columns: str | None = None,
    exposure: str | None = None,
    replicates: float = 1,
    bound: float | None = None,
) -> tuple[Window, Callable[[int], Floats]]:
    domain = window_alone(window, column_names(columns))
    if any(domain.times):
        raise InputError("a formula needs a window of numbers, not of dates")
    domain = replace(with_exposure(domain, exposure, Reading()), replicates=replicates)
    intensity = Formula(formula, domain.dimension)
    return domain, lambda seed: thinning.simulate(intensity, domain, seed, bound)


def _target(out: str | None, overwrite: bool, inputs: Iterable[Any]) -> Path | None:
    if out is None or out == "-":
        return None
    check_targets([Path(out)], overwrite, inputs)
    return Path(out)


def _with_unit(estimates: Any, result: Fit) -> Any:
    """Dates do not show whether a rate is per day or per year, so the table must."""
    return estimates.assign(rate_unit=result.rate_unit) if any(result._window.times) else estimates


def _tell(quiet: bool, *lines: str) -> None:
    if not quiet:
        print(*lines, sep="\n", file=sys.stderr)


COMMANDS: dict[str, Callable[..., None]] = {
    "fit": run_fit,
    "predict": run_predict,
    "simulate": run_simulate,
}
