"""The work of `fit`, `predict`, `compare` and `simulate`."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart import readers
from poisson_bart.api.districts import district_table
from poisson_bart.api.fitting import fit_data, read_data
from poisson_bart.api.result import FIT_FILE, Fit, fit_file, load
from poisson_bart.api.tables import events_frame
from poisson_bart.api.unobserved import UNSEEN, reaches_unobserved
from poisson_bart.base import Floats, InputError, PoissonBartWarning, check_whole, derive_seed
from poisson_bart.domain import Events, Window, check_limit, check_resolution, find_type
from poisson_bart.domain.limits import MAX_PATTERNS
from poisson_bart.options.data import DataOptions
from poisson_bart.options.fit import FitOptions
from poisson_bart.options.outputs import Outputs
from poisson_bart.pages.fit_page import extra_variation
from poisson_bart.readers import Reading, column_names, read_districts
from poisson_bart.simulation import thinning
from poisson_bart.simulation.formula import Formula
from . import reporting
from .outputs import Destination, check_targets, with_unit
from .tables import check_format, names_format, write_table


def run_fit(to: Destination, events: str, **given: Any) -> None:
    """Fit the events and write the fit, its tables, its pictures and its page."""
    outputs = Outputs.among(given)
    options = FitOptions.among({"points": events, "progress": not to.quiet, **given})
    targets, inputs = _targets(folder := Path(to.out or "")), _inputs(options)
    check_targets(targets, to.overwrite, inputs)
    if names_format(folder) and not folder.is_dir():
        text = f"{folder} will be a folder of several files, although it is named as a file."
        warnings.warn(text, PoissonBartWarning, stacklevel=1)
    data = read_data(options)
    if outputs.against is not None:
        if options.types is None:
            raise InputError("--against names a type of event, so it needs --types")
        find_type(data.events.type_names, outputs.against)
    if outputs.resolution is not None:
        if options.background is not None:
            raise InputError("--resolution needs a window, and a fit against a background has none")
        check_resolution(outputs.resolution, data.events.points.shape[1])
    result = fit_data(data.told(not to.quiet), options)._warned()
    check_targets(targets, to.overwrite, inputs)  # Another run may have finished meanwhile.
    write_results(reporting.Report(result, folder, outputs), events, to)


def _targets(folder: Path) -> list[Path]:
    return [folder / name for name in (FIT_FILE, *reporting.FILES)]


def write_results(report: reporting.Report, events: str, to: Destination) -> None:
    """All the files of `fit`. The pipeline writes a scenario's with this too."""
    targets = _targets(report.folder)
    report.result.save(targets[0])
    for stale in targets[1:]:  # Or a failure below would leave files of two fits side by side.
        stale.unlink(missing_ok=True)
    summary = report.write(events)
    convergence = summary["convergence"]
    to.tell(
        _headline(summary),
        *([convergence["message"]] if convergence["converged"] else []),
        *extra_variation(summary),
        *report.said,
        f"Rates are in {summary['rate_unit']}.",
        f"Wrote {', '.join(it.name for it in targets if it.exists())} in {report.folder}",
    )


def _headline(summary: dict[str, Any]) -> str:
    if "background" in summary:
        return f"Presences: {summary['events']:,}. Background: {summary['background']:,}."
    low, high = np.array(summary["expected_events_interval"], dtype=float)
    return (
        f"Events: {summary['events']:,}. The fit expects {summary['expected_events']:,.1f} "
        f"({100 * summary['level']:g}% interval {low:,.1f} to {high:,.1f})."
    )


def _inputs(options: FitOptions) -> list[Any]:
    rasters = [
        *_files(None if readers.exposure_column(options.exposure) else options.exposure),
        *_files(options.covariates),
    ]
    return [options.points, options.window, options.background, *rasters]


def _files(sources: Any) -> list[Any]:
    return [file for _, file in readers.named_sources(sources)]


def run_predict(
    to: Destination,
    fit: str,
    points: str,
    columns: str | None = None,
    outside: str = "error",
    covariates: list[str] | None = None,
    during: str | None = None,
    type: str | None = None,
    normalised: bool = False,
    **given: Any,
) -> None:
    """Write a saved fit's estimates at the points or in the districts of a file, a row for each."""
    outputs, reading = Outputs.among(given), Reading.among(given)
    level, threshold, against = outputs.level, outputs.threshold, outputs.against
    if (against is not None and type is None) or (normalised and against is None):
        raise InputError("a relative risk needs both --type and --against")
    if against is not None and threshold is not None:
        raise InputError("--threshold is a rate, so it does not go with --against")
    target = to.file([points, fit_file(fit), *_files(covariates)])
    result = load(fit)
    if covariates:
        result = result.with_covariates(covariates)
    if type is not None and against is None:
        result = result.of_type(type)
    posterior, has_window = result._posterior, result._space.has_window
    check_format(target, window := posterior.window if has_window else None)
    at_points = columns or not has_window
    found = (
        None if at_points else read_districts(points, posterior.window, posterior.points, reading)
    )
    if found is not None:
        if threshold is not None or against is not None:
            raise InputError("--threshold and --against are for points, and these are districts")
        period = readers.read_period(during, posterior.window, reading)
        table = district_table(posterior, found, period, level)
        write_table([table], target, window, found.shapes)
        is_whole = during is None and posterior.window.dimension > 2
        span = " in the window's whole time; --during gives a period" * is_whole
        to.tell(*(f"note: {note}" for note in found.notes), f"Counts are expected events{span}.")
        unseen = sum(reaches_unobserved(posterior, shape, period) for shape in found.shapes)
        return _warn_of_parts(table, period, posterior.window, unseen)
    if during is not None:
        raise InputError("--during is for districts, and these are points")
    places = result._space.read(points, outside, column_names(columns), reading)
    notes = list(places.notes)
    if blank := int((~places.inside).sum()):
        notes.append(f"Points left blank, being missing or outside the window: {blank:,}.")
    if type is not None and against is not None:
        write_table([result._risks(type, against, places, level, normalised)], target, window)
        return to.tell(*(f"note: {note}" for note in notes))
    table = result._estimates(places, level, threshold)
    write_table([with_unit(table, window) if window else table], target, window)
    to.tell(*(f"note: {note}" for note in notes), f"Rates are in {result.rate_unit}.")


def _warn_of_parts(table: Any, bounds: Floats, window: Window, unseen: int) -> None:
    doubts = [f"Districts that reach {UNSEEN}: {unseen:,} of {len(table):,}."] * bool(unseen)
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


def run_compare(to: Destination, events: str, folds: int = 3, **given: Any) -> None:
    """Write the held-out scores of the fit, two kernels and a constant."""
    from poisson_bart.api.comparing import compare, verdicts

    if "types" in given:
        raise InputError("compare scores all events together; leave out --types")
    options = FitOptions(events, progress=not to.quiet, **given)
    target = to.file(_inputs(options))
    check_format(target, None)
    table = compare(read_data(options).told(not to.quiet), options, folds)
    write_table([table], target)
    to.tell(*verdicts(table))


def run_simulate(
    to: Destination,
    fit: str | None = None,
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
    target = to.file(inputs)
    window, draw = _formula_model(**model) if fit is None else _fitted_model(load(fit))
    check_format(target, window)
    sizes = []

    def frames() -> Iterable[Any]:
        for number in range(1, count + 1):
            events = draw(seed if patterns is None else derive_seed(seed, "pattern", number))
            sizes.append(events.total)
            yield events_frame(window, events, None if patterns is None else {"pattern": number})

    write_table(frames(), target, window)
    to.tell(f"Events drawn: {sum(sizes):,}.")


def _fitted_model(result: Fit) -> tuple[Window, Callable[[int], Events]]:
    return result._posterior.window, lambda seed: result._draw_pattern(np.random.default_rng(seed))


def _formula_model(
    formula: str, bound: float | None = None, **given: Any
) -> tuple[Window, Callable[[int], Events]]:
    options = DataOptions(**given)
    domain = readers.window_alone(options.window, column_names(options.columns))
    if any(domain.times):
        raise InputError("a formula needs a window of numbers, not of dates")
    domain = readers.with_exposure(domain, options.exposure, Reading())
    domain = replace(domain, replicates=options.replicates)
    intensity = Formula(formula, domain.dimension)
    return domain, lambda seed: Events(thinning.simulate(intensity, domain, seed, bound))


COMMANDS: dict[str, Callable[..., None]] = {
    "fit": run_fit,
    "predict": run_predict,
    "compare": run_compare,
    "simulate": run_simulate,
}
