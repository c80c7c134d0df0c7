"""A map of a fit: over its window, or over other rasters and other places."""

import warnings
from dataclasses import replace
from typing import Any

from poisson_bart.base import InputError, PathLike, PoissonBartWarning
from poisson_bart.checks.outcome import few_draws
from poisson_bart.domain import Stack
from poisson_bart.measures.periods import GridInTime, change_on_grid, rates_on_grid
from poisson_bart.measures.risk import of_type
from poisson_bart.options.outputs import Outputs
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.readers import Reading, doubt, gathered, other_stack
from .geotiff import write_geotiff
from .grids import is_map, usual_resolution
from .periods import is_map_in_time, periods_of, two_periods, write_bands
from .pixels import LEAST_DRAWS, Pixels, Wanted
from .spaces import TableSpace, WindowSpace


def write_map(
    path: PathLike,
    posterior: Posterior,
    space: WindowSpace | TableSpace,
    wanted: Wanted,
    resolution: int | None = None,
    covariates: Any = None,
    extent: str | None = None,
    reading: Reading | None = None,
) -> tuple[str, ...]:
    """Returns its notes, and warns of its doubts."""
    Outputs(level=wanted.level, threshold=wanted.threshold, resolution=resolution, extent=extent)
    if wanted.normalised and wanted.against is None:
        raise InputError("normalised is for a relative risk, which needs both type and against")
    is_asked = bool(posterior.past) or wanted.period is not None or wanted.change is not None
    if space.has_window and is_map_in_time(posterior.window, by_elimination=is_asked):
        if covariates is not None or extent or wanted.against is not None:
            raise InputError(
                "a map by period has no risk or extent; for other covariates, map with_covariates"
            )
        write_bands(_in_time(posterior, wanted, resolution), path)
        return ()
    if is_asked:
        raise InputError("a map by period needs a fit of two axes of place and one of time")
    with gathered() as said:
        stack, is_elsewhere = _stack(posterior, space, covariates, extent, reading or Reading())
        if resolution is not None:
            frame = stack.window if is_elsewhere or not space.has_window else posterior.window
            stack = Stack(frame, (resolution, resolution), stack.covariates)
        if wanted.normalised and covariates is not None:
            doubt(
                "The map's risk is over its average under the fitted covariates, not under these."
            )
        pixels = Pixels(posterior, space, stack, wanted, covariates is not None, is_elsewhere)
        tags = {"level": float(wanted.level), "rate_unit": space.rate_unit, "draws": pixels.draws}
        write_geotiff(path, stack.window, stack.shape, pixels.units, pixels.strips(), **tags)
        notes, doubts = pixels.remarks()
    for text in (*said.texts(doubts=True), *doubts):
        warnings.warn(text, PoissonBartWarning, stacklevel=3)
    return (*said.texts(), *notes)


def _in_time(posterior: Posterior, wanted: Wanted, resolution: int | None) -> GridInTime:
    window, level = posterior.window, wanted.level
    posterior = posterior if wanted.type is None else of_type(posterior, wanted.type)
    if wanted.change is not None:
        return change_on_grid(posterior, two_periods(wanted.change, window), resolution, level)
    periods = periods_of(posterior, wanted.period)
    return rates_on_grid(posterior, periods, resolution, level, wanted.threshold)


def _stack(
    posterior: Posterior,
    space: WindowSpace | TableSpace,
    covariates: Any,
    extent: Any,
    reading: Reading,
) -> tuple[Stack, bool]:
    """And whether it has the extent of other rasters."""
    window = posterior.window if space.has_window else space.stack.window if space.stack else None
    if space.has_window and not is_map(posterior.window):
        raise InputError(
            "a GeoTIFF needs a fit of two columns of numbers, and at most a time; "
            "Fit.to_xarray takes any"
        )
    if covariates is None:
        if window is None:
            raise InputError("a fit of two tables has no map of its own; give covariates to map")
        if extent == "rasters":
            raise InputError("extent=rasters is that of other covariates; give them")
        return space.stack or Stack(window, (usual_resolution(posterior),) * 2, ()), False
    if not space.fitted:
        raise InputError("this fit has no covariates to replace")
    stack, is_elsewhere = other_stack(covariates, space.fitted, window, extent, reading)
    # Those that stay are in a window's own fit, but a fit against a background reads them anew.
    given = [one.name for one in stack.covariates]
    kept = [one for one in space.stack.covariates if one.name not in given] if space.stack else []
    return replace(stack, covariates=(*stack.covariates, *kept)), is_elsewhere


def niche_map(posterior: Posterior, space: TableSpace, level: float) -> Any:
    """A figure of a fit against a background over its own rasters; None if it has none."""
    from poisson_bart.plots.niche import niche_figure

    if not (space.located and space.stack):
        return None
    pixels = Pixels(few_draws(posterior, LEAST_DRAWS), space, space.stack, Wanted(level))
    return niche_figure(space.stack.window, space.located.presences, pixels.at, level)
