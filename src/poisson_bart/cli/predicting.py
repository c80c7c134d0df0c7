"""The work of `predict`: a saved fit at points, in districts, or as a map."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.api.districts import expected_table, warn_of_parts
from poisson_bart.api.mapping import Wanted, write_map
from poisson_bart.api.result import Fit, fit_file, load
from poisson_bart.api.risks import risks_in
from poisson_bart.api.unobserved import UNSEEN, reaches_unobserved
from poisson_bart.base import Floats, InputError, PoissonBartWarning
from poisson_bart.domain import Window
from poisson_bart.measures.risk import Risk
from poisson_bart.options.outputs import Outputs
from poisson_bart.readers import Reading, column_names, holds_rasters, read_districts, read_period
from .outputs import Destination, files_in, with_unit
from .tables import check_format, write_table

_FOR_TABLES, _FOR_MAPS = ("columns", "outside", "during"), ("resolution", "extent")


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
    target = to.file([points, fit_file(fit), *files_in(covariates)])
    if misplaced := given.keys() & (_FOR_TABLES if points is None else _FOR_MAPS):
        use = "points or districts" if points is None else "a map, which takes no points"
        raise InputError(f"--{min(misplaced)} is for {use}")
    wanted = Wanted(outputs.level, outputs.threshold, type, outputs.against, normalised)
    if points is not None:
        result = load(fit)
        if covariates:  # Of the flags on reading, only the layers are for them too.
            theirs = Reading(layer=reading.layer, used_layers=reading.used_layers)
            result = result._with_covariates(covariates, theirs)
        own = {name: given[name] for name in _FOR_TABLES if name in given}
        return to.tell(*_write_rows(result, points, target, wanted, reading, **own))
    if target is None or target.suffix.lower() not in (".tif", ".tiff"):
        raise InputError("with no points or districts it writes a map, so --out must end in .tif")
    result, grid = load(fit), (outputs.resolution, covariates, outputs.extent)
    notes = write_map(target, result._posterior, result._space, wanted, *grid, reading)
    to.tell(*(f"note: {note}" for note in notes), *_unit(result, wanted), f"Wrote {target}")


def _unit(result: Fit, wanted: Wanted) -> list[str]:
    return [f"Rates are in {result.rate_unit}."] * (wanted.against is None)


def _write_rows(
    result: Fit,
    points: str,
    target: Path | None,
    wanted: Wanted,
    reading: Reading,
    columns: str | None = None,
    outside: str = "error",
    during: str | None = None,
) -> list[str]:
    """A row for each point or district of a file. Returns what the user should hear."""
    level, threshold, kind, against, normalised = wanted
    risk = None if against is None else Risk(result._posterior, kind, against, normalised)
    result = result if risk or kind is None else result.of_type(kind)
    posterior = result._posterior
    check_format(target, window := posterior.window if result._space.has_window else None)
    if (
        window
        and not columns
        and (found := read_districts(points, window, posterior.points, reading))
    ):
        period, said = read_period(during, window, reading), [f"note: {it}" for it in found.notes]
        if risk:
            table = risks_in(risk, found, period, level, threshold)
        elif threshold is not None:
            raise InputError("--threshold is a rate at points, and these are districts")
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
    if during is not None:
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
            "only the part inside is counted."
        )
    for doubt in doubts:
        warnings.warn(doubt, PoissonBartWarning, stacklevel=1)
