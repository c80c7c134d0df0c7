"""The work of `fit`, `predict`, `compare` and `simulate`."""

import sys
import warnings
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.api.background import BackgroundFit
from poisson_bart.api.districts import district_table
from poisson_bart.api.fitting import fit as fit_events
from poisson_bart.api.fitting import usable_cores
from poisson_bart.api.grids import check_resolution
from poisson_bart.api.result import FIT_FILE, Fit, fit_file, load
from poisson_bart.api.tables import events_frame
from poisson_bart.base.arrays import Floats
from poisson_bart.base.checks import check_whole
from poisson_bart.base.errors import InputError, PoissonBartWarning
from poisson_bart.base.seeds import derive_seed
from poisson_bart.cli import reporting
from poisson_bart.cli.outputs import check_targets, with_unit, write_csv
from poisson_bart.diagnostics.intervals import check_level
from poisson_bart.domain.events import Events
from poisson_bart.domain.limits import MAX_PATTERNS, check_limit
from poisson_bart.domain.window import Window
from poisson_bart.measures.exceedance import check_threshold
from poisson_bart.readers import (
    Districts,
    Reading,
    column_names,
    load_pattern,
    named_sources,
    read_crs,
    read_districts,
    read_period,
    rounding_for,
    window_alone,
    with_exposure,
)
from poisson_bart.sampler.settings import Settings
from poisson_bart.simulation import thinning
from poisson_bart.simulation.formula import Formula


def run_fit(
    events: str,
    out: str,
    overwrite: bool = False,
    quiet: bool = False,
    level: float = 0.95,
    resolution: int | None = None,
    threshold: float | None = None,
    against: str | None = None,
    **options: Any,
) -> None:
    """Fit the events and write the fit, its tables, its pictures and its page."""
    check_level(level)
    if threshold is not None:
        check_threshold(threshold)
    if resolution is not None:
        check_resolution(resolution, max(len(column_names(options.get("columns")) or ()), 1))
    if against is not None and "types" not in options:
        raise InputError("--against names a type of event, so it needs --types")
    if resolution is not None and "background" in options:
        raise InputError("--resolution needs a window, and a fit against a background has none")
    targets, inputs = _targets(out), _inputs(events, options)
    check_targets(targets, overwrite, inputs)
    result = fit_events(events, progress=not quiet, **options)

    check_targets(targets, overwrite, inputs)  # Another run may have finished meanwhile.
    write_results(result, out, events, quiet, level, resolution, threshold, against)


def _targets(out: str) -> list[Path]:
    return [Path(out) / name for name in (FIT_FILE, *reporting.FILES)]


def write_results(
    result: Fit,
    out: str,
    events: str,
    quiet: bool = False,
    level: float = 0.95,
    resolution: int | None = None,
    threshold: float | None = None,
    against: str | None = None,
) -> None:
    """All the files of `fit`. The pipeline writes a scenario's with this too."""
    targets = _targets(out)
    result.save(targets[0])
    for stale in targets[1:]:  # Or a failure below would leave files of two fits side by side.
        stale.unlink(missing_ok=True)
    kind = reporting.BackgroundReport if isinstance(result, BackgroundFit) else reporting.Report
    report = kind(result, Path(out), level, resolution, threshold, against)
    summary = report.write(events)
    convergence = summary["convergence"]
    _tell(
        quiet,
        _headline(summary),
        *([convergence["message"]] if convergence["converged"] else []),
        *report.said,
        f"Rates are in {result.rate_unit}.",
        f"Wrote {', '.join(it.name for it in targets if it.exists())} in {out}",
    )


def _headline(summary: dict[str, Any]) -> str:
    if "background" in summary:
        return f"Presences: {summary['events']:,}. Background: {summary['background']:,}."
    low, high = np.array(summary["expected_events_interval"], dtype=float)
    return (
        f"Events: {summary['events']:,}. The fit expects {summary['expected_events']:,.1f} "
        f"({100 * summary['level']:g}% interval {low:,.1f} to {high:,.1f})."
    )


def _inputs(events: str, options: dict[str, Any]) -> list[Any]:
    rasters = [*_files(options.get("exposure")), *_files(options.get("covariates"))]
    return [events, options.get("window"), options.get("background"), *rasters]


def _files(sources: Any) -> list[Any]:
    return [file for _, file in named_sources(sources)]


def run_predict(
    fit: str,
    points: str,
    out: str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
    level: float = 0.95,
    columns: str | None = None,
    outside: str = "error",
    covariates: list[str] | None = None,
    crs: str | None = None,
    layer: str | None = None,
    threshold: float | None = None,
    during: str | None = None,
    type: str | None = None,
    against: str | None = None,
    normalised: bool = False,
    **options: Any,
) -> None:
    """Write a saved fit's estimates at the points or in the districts of a file, a row for each."""
    check_level(level)
    if (against is not None and type is None) or (normalised and against is None):
        raise InputError("a relative risk needs both --type and --against")
    if against is not None and threshold is not None:
        raise InputError("--threshold is a rate, so it does not go with --against")
    target = _target(out, overwrite, [points, fit_file(fit), *_files(covariates)])
    result = load(fit)
    if covariates:
        result = result.with_covariates(covariates)
    if type is not None and against is None:
        result = result.of_type(type)
    reading = Reading(**options, crs=read_crs(crs), layers=tuple(column_names(layer)))
    districts = (
        None
        if columns or isinstance(result, BackgroundFit)
        else read_districts(points, result._window, result._posterior.points, reading)
    )
    if districts is not None:
        if threshold is not None or against is not None:
            raise InputError("--threshold and --against are for points, and these are districts")
        _predict_districts(
            result, districts, read_period(during, result._window, reading), level, target, quiet
        )
        return
    if during is not None:
        raise InputError("--during is for districts, and these are points")
    places = result._places(points, outside, column_names(columns), reading)
    notes = list(places.notes)
    if blank := int((~places.inside).sum()):
        notes.append(f"Points left blank, being missing or outside the window: {blank:,}.")
    if type is not None and against is not None:
        write_csv([result._risks(type, against, places, level, normalised)], target)
        return _tell(quiet, *(f"note: {note}" for note in notes))
    table = result._estimates(places, level)
    if threshold is not None:
        table["exceedance"] = result._exceedance(places, threshold)
    write_csv([with_unit(table, result._window)], target)
    _tell(quiet, *(f"note: {note}" for note in notes), f"Rates are in {result.rate_unit}.")


def _predict_districts(
    result: Fit,
    districts: Districts,
    bounds: Floats,
    level: float,
    target: Path | None,
    quiet: bool,
) -> None:
    window = result._window
    table = district_table(result._posterior, districts, bounds, level)
    write_csv([table], target)
    _tell(quiet, *(f"note: {note}" for note in districts.notes), "Counts are expected events.")
    doubts = []
    if partly := int((table["share_in_window"] < 0.999).sum()):
        doubts.append(
            f"Districts not wholly in the window: {partly:,} of {len(table):,}. Only the part "
            "inside is counted (see share_in_window), and one with none is left blank."
        )
    if (np.clip(bounds, window.low[:, None], window.high[:, None]) != bounds).any():
        doubts.append(
            f"--during reaches beyond the window ({window.description}); "
            "only the part inside is counted."
        )
    for doubt in doubts:
        warnings.warn(doubt, PoissonBartWarning, stacklevel=1)


def run_compare(
    events: str,
    out: str | None = None,
    overwrite: bool = False,
    quiet: bool = False,
    folds: int = 3,
    jobs: int | None = None,
    **options: Any,
) -> None:
    """Write the held-out scores of the fit, two kernels and a constant."""
    from poisson_bart.api.comparing import compare, verdicts

    if "types" in options:
        raise InputError("compare scores all events together; leave out --types")
    target = _target(out, overwrite, _inputs(events, options))
    names = {field.name for field in fields(Settings)} & options.keys()
    settings = Settings(**{name: options.pop(name) for name in names})
    options["rounding"] = rounding_for(settings.prior, options.get("rounding"))
    pattern = load_pattern(events, **options)
    for note in pattern.notes:
        _tell(quiet, f"note: {note}")
    for doubt in pattern.doubts:
        warnings.warn(doubt, PoissonBartWarning, stacklevel=1)
    table = compare(pattern, settings, folds, usable_cores() if jobs is None else jobs, not quiet)
    write_csv([table], target)
    _tell(quiet, *verdicts(table))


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
            events = draw(seed if patterns is None else derive_seed(seed, "pattern", number))
            sizes.append(events.total)
            yield events_frame(window, events, None if patterns is None else {"pattern": number})

    write_csv(frames(), target)
    _tell(quiet, f"Events drawn: {sum(sizes):,}.")


def _fitted_model(result: Fit) -> tuple[Window, Callable[[int], Events]]:
    return result._window, lambda seed: result._draw_pattern(np.random.default_rng(seed))


def _formula_model(
    formula: str,
    window: str,
    columns: str | None = None,
    exposure: str | None = None,
    replicates: float = 1,
    bound: float | None = None,
) -> tuple[Window, Callable[[int], Events]]:
    domain = window_alone(window, column_names(columns))
    if any(domain.times):
        raise InputError("a formula needs a window of numbers, not of dates")
    domain = replace(with_exposure(domain, exposure, Reading())[0], replicates=replicates)
    intensity = Formula(formula, domain.dimension)
    return domain, lambda seed: Events(thinning.simulate(intensity, domain, seed, bound))


def _target(out: str | None, overwrite: bool, inputs: Iterable[Any]) -> Path | None:
    if out is None or out == "-":
        return None
    check_targets([Path(out)], overwrite, inputs)
    return Path(out)


def _tell(quiet: bool, *lines: str) -> None:
    if not quiet:
        print(*lines, sep="\n", file=sys.stderr)


COMMANDS: dict[str, Callable[..., None]] = {
    "fit": run_fit,
    "predict": run_predict,
    "compare": run_compare,
    "simulate": run_simulate,
}
