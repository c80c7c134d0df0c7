"""The work of `predict`: a saved fit at points, in districts, or as a map."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.api.districts import expected_table, warn_of_parts
from poisson_bart.api.forecasting import forecaster
from poisson_bart.api.mapping import Wanted, write_map
from poisson_bart.api.periods import is_map_in_time, period_table, within_window
from poisson_bart.api.result import Fit, fit_file, load
from poisson_bart.api.risks import risks_in
from poisson_bart.api.unobserved import UNSEEN, reaches_unobserved
from poisson_bart.base import Floats, InputError, PoissonBartWarning
from poisson_bart.domain import Window
from poisson_bart.measures.risk import Risk
from poisson_bart.options.outputs import Outputs
from poisson_bart.readers import (
    Periods,
    Reading,
    column_names,
    holds_rasters,
    needed_time_axis,
    read_districts,
    read_period,
)
from .outputs import Destination, files_in, is_geotiff, with_unit
from .predicting_time import reaches, read_during, write_periods
from .tables import check_format, write_table

_FOR_TABLES, _FOR_MAPS = ("columns", "outside"), ("resolution", "extent")
_FORECAST = "This is a forecast. The predicted counts add chance variation to the expected ones."


def run_predict(
    to: Destination,
    fit: str,
    points: str | None = None,
    covariates: list[str] | None = None,
    type: str | None = None,
    normalised: bool = False,
    **given: Any,
) -> None:
    """Rasters in place of points are other covariates."""
    outputs, reading = Outputs.among(given), Reading.among(given)
    if (outputs.against is not None and type is None) or (normalised and outputs.against is None):
        raise InputError("a relative risk needs both --type and --against")
    if points is not None and holds_rasters(points):
        covariates, points = [points, *(covariates or ())], None
    exposure, during = given.get("exposure"), given.get("during")
    target = to.file([points, fit_file(fit), *files_in(covariates), *files_in(exposure)])
    _check_flags(given, points, target)
    asked = outputs.level, outputs.threshold, type, outputs.against, normalised
    wanted, result = Wanted(*asked, outputs.period, outputs.change), load(fit)
    span = read_during(result._posterior, during)
    is_timed = bool(given.keys() & {"period", "change"}) or (
        points is None and (span is not None or _is_in_time(result))
    )
    is_past, is_future = reaches(result._posterior, span)
    # For districts, one range that starts in the window ends there.
    is_future &= is_timed or not is_past
    fits = [result] * is_past
    if span and is_future:
        fits.append(Fit(forecaster(result._posterior, span.edges[-1], exposure, covariates)()))
        to.tell(*(f"note: {it}" for it in fits[-1].notes[len(result.notes) :]), _FORECAST)
    elif exposure is not None:
        raise InputError("--exposure is for a forecast: give --during a time after the window")
    elif covariates and (points is not None or is_timed):
        # Of the flags on reading, only the layers are for them too.
        theirs = Reading(layer=reading.layer, used_layers=reading.used_layers)
        fits = [result._with_covariates(covariates, theirs)]
    if is_timed:
        rows = [one._posterior for one in fits], span, points
        return to.tell(*write_periods(*rows, target, wanted, outputs.resolution, reading))
    if points is not None:
        own = {name: given[name] for name in _FOR_TABLES if name in given}
        return to.tell(
            *_write_rows(fits[0], points, target, wanted, reading, span or during, **own)
        )
    if during is not None or target is None:
        raise InputError("--during is for districts, or for a fit with one axis of time")
    grid = outputs.resolution, covariates, outputs.extent
    notes = write_map(target, result._posterior, result._space, wanted, *grid, reading)
    to.tell(*(f"note: {note}" for note in notes), *_unit(result, wanted), f"Wrote {target}")


def _check_flags(given: dict[str, Any], points: str | None, target: Path | None) -> None:
    if misplaced := given.keys() & (_FOR_TABLES if points is None else _FOR_MAPS):
        use = "points or districts" if points is None else "a map, which takes no points"
        raise InputError(f"--{min(misplaced)} is for {use}")
    if "change" in given and (other := given.keys() & {"during", "period"}):
        raise InputError(f"--change names its own periods, so it takes no --{min(other)}")
    if points is None and not (is_geotiff(target) or given.keys() & {"during", "period", "change"}):
        raise InputError("with no points or districts it writes a map, so --out must end in .tif")


def _is_in_time(result: Fit) -> bool:
    return result._space.has_window and is_map_in_time(result._posterior.window)


def _unit(result: Fit, wanted: Wanted) -> list[str]:
    return [f"Rates are in {result.rate_unit}."] * (wanted.against is None)


def _write_rows(
    result: Fit,
    points: str,
    target: Path | None,
    wanted: Wanted,
    reading: Reading,
    during: Periods | str | None,
    columns: str | None = None,
    outside: str = "error",
) -> list[str]:
    """A row for each point or district of a file. Returns what the user should hear."""
    level, threshold, kind, against, normalised = wanted[:5]
    risk = None if against is None else Risk(result._posterior, kind, against, normalised)
    result = result if risk or kind is None else result.of_type(kind)
    posterior = result._posterior
    check_format(target, window := posterior.window if result._space.has_window else None)
    if (
        window
        and not columns
        and (found := read_districts(points, window, posterior.fitted.points, reading))
    ):
        said = [f"note: {it}" for it in found.notes]
        period = (
            during.boxes(window.bounds[None])[0]
            if isinstance(during, Periods)
            else read_period(during, window, reading)
        )
        if risk:
            table = risks_in(risk, found, period, level, threshold)
        elif threshold is not None:
            raise InputError("--threshold is a rate at points, and these are districts")
        elif posterior.past:
            axis = needed_time_axis(window)
            ahead = within_window(Periods.between(window, axis, period[axis]), window)
            table = with_unit(period_table(posterior, ahead, found, level), window)
        else:
            table = expected_table(posterior, found, period, level)
        write_table([table], target, window, found.shapes)
        span = " in the window's whole time; --during gives a period" * (
            during is None and window.dimension > 2
        )
        unseen = (
            0 if risk else sum(reaches_unobserved(posterior, it, period) for it in found.shapes)
        )
        _warn_of_gaps(table, period, window, unseen)
        return [
            *said,
            f"{'Risks are ratios of mean rates' if risk else 'Counts are expected events'}{span}.",
        ]
    if during is not None and not posterior.past:
        raise InputError("--during is for districts, and these are points")
    places = result._space.read(points, outside, column_names(columns), reading)
    notes = list(places.notes)
    if blank := int((~places.inside).sum()):
        notes.append(f"Points left blank, being missing or outside the window: {blank:,}.")
    table = (
        result._risks(risk, places, level, threshold)
        if risk
        else result._estimates(places, level, threshold)
    )
    write_table([with_unit(table, window) if window and not risk else table], target, window)
    return [*(f"note: {note}" for note in notes), *_unit(result, wanted)]


def _warn_of_gaps(table: Any, bounds: Floats, window: Window, unseen: int) -> None:
    doubts = [f"Districts that reach {UNSEEN}: {unseen:,} of {len(table):,}."] * bool(unseen)
    warn_of_parts(table["share_in_window"])
    if (np.clip(bounds, window.low[:, None], window.high[:, None]) != bounds).any():
        doubts.append(
            f"--during reaches beyond the window ({window.description}); "
            "only the part inside is counted. With --period, later times are forecast."
        )
    for doubt in doubts:
        warnings.warn(doubt, PoissonBartWarning, stacklevel=1)
