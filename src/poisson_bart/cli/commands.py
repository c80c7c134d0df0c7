"""The work of `fit`, `predict`, `compare` and `simulate`."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart import readers
from poisson_bart.api.comparing import comparison_of, verdicts
from poisson_bart.api.districts import districts_of, shares_in
from poisson_bart.api.fitting import Data, fit_data, read_data
from poisson_bart.api.result import FIT_FILE, Fit, fit_file, load
from poisson_bart.api.tables import events_frame
from poisson_bart.base import (
    InputError,
    PoissonBartWarning,
    check_whole,
    derive_seed,
    usable_cores,
)
from poisson_bart.domain import Events, Window, check_limit, check_resolution, find_type
from poisson_bart.domain.limits import MAX_PATTERNS
from poisson_bart.domain.pieces import check_length
from poisson_bart.options.data import DataOptions
from poisson_bart.options.fit import FitOptions
from poisson_bart.options.outputs import NEED_TYPES, Outputs
from poisson_bart.options.settings import Settings
from poisson_bart.pages.fit_page import extra_variation
from poisson_bart.readers import Reading, column_names
from poisson_bart.simulation import thinning
from poisson_bart.simulation.formula import Formula
from . import over_time, reporting
from .outputs import Destination, check_targets, files_in
from .predicting import run_predict
from .tables import check_format, names_format, write_table


def run_fit(to: Destination, events: str, **given: Any) -> reporting.Report:
    """Fit the events and write the fit, its tables, its pictures and its page."""
    outputs = Outputs.among(given)
    options = FitOptions.among({"points": events, "progress": not to.quiet, **given})
    later = [*files_in(outputs.forecast_exposure), *files_in(outputs.forecast_covariates)]
    targets = _targets(folder := Path(to.out or ""))
    inputs = [*_inputs(options), outputs.districts, *later]
    check_targets(targets, to.overwrite, inputs)
    if names_format(folder) and not folder.is_dir():
        text = f"{folder} will be a folder of several files, although it is named as a file."
        warnings.warn(text, PoissonBartWarning, stacklevel=1)
    _check_outputs(outputs, options, data := read_data(options))
    result = fit_data(data.told(not to.quiet), options)._warned()
    check_targets(targets, to.overwrite, inputs)  # Another run may have finished meanwhile.
    write_results(report := reporting.Report(result, folder, outputs, options.jobs), events, to)
    return report


def _check_outputs(outputs: Outputs, options: FitOptions, data: Data) -> None:
    """Refuse before the fit what could not be written after it."""
    window = data.domain if isinstance(data.domain, Window) else None
    for name in NEED_TYPES:
        if name in outputs.given() and options.types is None:
            flag = name.replace("_", "-")
            raise InputError(f"--{flag} is about types of event, so it needs --types")
    if outputs.against is not None:
        find_type(data.events.type_names, outputs.against)
    if outputs.resolution is not None:
        if not (window or options.covariates):
            raise InputError("--resolution needs a window, and a fit against a background has none")
        check_resolution(outputs.resolution, window.dimension if window else 2)
    if outputs.piece_length is not None:
        if not (window and window.network):
            raise InputError("--piece-length is for a window of lines")
        check_length(window.network, outputs.piece_length)
    if outputs.districts is not None:
        if not window:
            raise InputError("--districts needs a window, and a fit against a background has none")
        areas = districts_of(outputs.districts, window, data.events.points)
        shares_in(window, areas)  # It refuses those that all miss the window.
    if outputs.folds or outputs.blocks or outputs.last:
        comparison_of(*data[:3], options, outputs)
    over_time.check_asked(outputs, options, data)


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
        *files_in(None if readers.exposure_column(options.exposure) else options.exposure),
        *files_in(options.covariates),
    ]
    background = None if readers.is_drawn(options.background) else options.background
    parts = options.window if isinstance(options.window, list) else [options.window]
    return [
        options.points,
        *(it for it in parts if isinstance(it, str | Path)),
        background,
        *rasters,
    ]


def run_compare(to: Destination, events: str, **given: Any) -> None:
    """Write the held-out scores of the fit and of simpler methods."""
    outputs = Outputs.among(given)
    options = FitOptions.among({"points": events, "progress": not to.quiet, **given})
    if outputs.period is not None and outputs.last is None:
        raise InputError("--period is the length of what --last holds out; give both")
    target = to.file(_inputs(options))
    check_format(target, None)
    data = read_data(options).told(not to.quiet)
    comparison = comparison_of(*data[:3], Settings.among(vars(options)), outputs)
    table = comparison.table(options.jobs or usable_cores(), options.progress)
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


COMMANDS: dict[str, Callable[..., object]] = {
    "fit": run_fit,
    "predict": run_predict,
    "compare": run_compare,
    "simulate": run_simulate,
}
