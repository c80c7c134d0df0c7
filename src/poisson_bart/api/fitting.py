"""From a user's events to a fit."""

import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from poisson_bart.api.background import BackgroundFit
from poisson_bart.api.result import Fit
from poisson_bart.base.errors import InputError, PoissonBartWarning
from poisson_bart.base.threads import usable_cores
from poisson_bart.domain.samples import Samples
from poisson_bart.posterior.sampling import sample_against_background, sample_posterior
from poisson_bart.readers import Pattern, load_pattern, load_samples, rounding_for
from poisson_bart.sampler.settings import Settings


def fit(
    points: Any,
    window: Any = None,
    *,
    columns: str | Sequence[str] | None = None,
    counts: Any = None,
    types: Any = None,
    rounding: Any = None,
    covariates: Any = None,
    background: Any = None,
    categorical: str | Sequence[str] | None = None,
    cycles: str | Sequence[str] | None = None,
    exposure: Any = None,
    replicates: float = 1,
    crs: Any = None,
    area_unit: str | None = None,
    drop: bool = False,
    time_unit: str | None = None,
    timezone: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    layer: str | Sequence[str] | None = None,
    trees: int | None = None,
    iterations: int | None = None,
    burn_in: int | None = None,
    thin: int | None = None,
    chains: int | None = None,
    jobs: int | None = None,
    seed: int = Settings.seed,
    grid: int | None = None,
    prior: str = Settings.prior,
    moves: str = Settings.moves,
    alpha: float | None = None,
    beta: float | None = None,
    gamma: float | None = None,
    delta: float | None = None,
    binning: str = Settings.binning,
    smooth: bool | None = None,
    budget: float | None = None,
    progress: bool = True,
) -> Fit:
    """Estimate the intensity of the Poisson process that gave these events.

    Args:
        points: An (n, d) array, (n,) in one dimension, a data frame, or the path of a table.
        window: Where events could have been seen: a (low, high) for each dimension, a region
            (shapely, GeoJSON, or a table of ring, x, y), or [region, (start, end)]. If None,
            the events' bounding box.
        columns: The columns that hold coordinates; all of them if None.
        counts: The column that holds the number of events in each row, or those numbers.
        rounding: The step that each value stands for, such as 100, "week" or {"x": "0.1 down"};
            "none" for exact values. If None it is found, except with the paper's prior.
        types: The column that holds each row's type of event, or those types. All are fitted
            together; see `Fit.of_type`.
        covariates: What may drive the rate: a list of raster files, or a mapping from names to
            files, xarray arrays or tables of cells or dates.
        background: A table of the covariates at places drawn from the whole region. `points` is
            then a table of them at the presences, `columns` chooses them, and rates are relative.
        categorical: The names of the covariates whose values are codes of classes.
        cycles: Any of "day", "week" and "year", to add the time within it as a covariate.
        exposure: A known exposure, as a raster, a table or an array. The rate is per unit of it.
        replicates: How many days, plots or the like were pooled. The rate is for one.
        crs: The projection of the events' coordinates, such as "EPSG:32632", if nothing states it.
        area_unit: "km2", "ha" or "m2", for rates per true area on the ground.
        drop: Leave out events that are incomplete or outside the window, and note it.
        time_unit: Rates on a time axis are per second, minute, hour, day (if None), week or year.
        timezone: The zone of times that have no offset, such as "Europe/London".
        date_order: "dmy", "mdy" or "ymd", for dates like 01/02/2024.
        decimal: "." or ",", for numbers like 1,234.
        sheet: The sheet of a workbook, or the file in an archive.
        layer: The layers to read, where a GIS file has several of points or of polygons.
        trees: How many trees are multiplied; 0 for the smooth field alone.
        iterations: Sweeps over all trees in each chain, burn-in included.
        burn_in: Sweeps discarded at the start; half of them if None.
        thin: Keep every so many sweeps; about 1000 draws a chain if None.
        chains: How many independent chains.
        jobs: How many chains run at once; the usable cores if None. Never changes the result.
        seed: The same seed gives the same fit.
        grid: Trees cut each axis at the borders of so many equal segments.
        prior: "learned" samples the prior's parameters; "paper" fixes them as published.
        moves: "fast" or "paper"; both have the same posterior.
        alpha: Fix the shape of the leaves' Gamma prior.
        beta: Fix the rate of the leaves' Gamma prior, on the unit cube.
        gamma: Fix the probability that a root splits.
        delta: Fix how fast that probability falls with depth.
        binning: The paper's rule for alpha and beta: "fixed", "root_d1", "root_d2" or "iqr".
        smooth: Multiply the trees by a smooth field; if None, unless the prior is the paper's.
        budget: About how many seconds of one core a run of open length may take, over all chains.
        progress: Show notes on the data, and the progress of a long fit, on standard error.

    Raises:
        InputError: If the data or an option cannot be used.

    Warns:
        PoissonBartWarning: If the chains have not converged.
    """
    settings = Settings(
        trees=trees,
        iterations=iterations,
        burn_in=burn_in,
        thin=thin,
        chains=chains,
        seed=seed,
        grid=grid,
        prior=prior,
        moves=moves,
        alpha=alpha,
        beta=beta,
        gamma=gamma,
        delta=delta,
        binning=binning,
        smooth=smooth,
        budget=budget,
    )
    jobs = usable_cores() if jobs is None else jobs
    of_tables: dict[str, Any] = {
        "columns": columns,
        "categorical": categorical,
        "drop": drop,
        "decimal": decimal,
        "sheet": sheet,
    }
    of_window: dict[str, Any] = {
        "window": window,
        "counts": counts,
        "types": types,
        "rounding": rounding,
        "covariates": covariates,
        "cycles": cycles,
        "exposure": exposure,
        "crs": crs,
        "area_unit": area_unit,
        "date_order": date_order,
        "timezone": timezone,
        "time_unit": time_unit,
        "layer": layer,
    }
    if background is None:
        of_window |= {"rounding": rounding_for(prior, rounding), "replicates": replicates}
        pattern = load_pattern(points, **of_tables, **of_window)
        notes = _tell(pattern, progress)
        posterior = sample_posterior(
            pattern.events, pattern.window, settings, jobs, progress, pattern.covariates
        )
        result = Fit(replace(posterior, notes=notes))
    else:
        given = [name for name, value in of_window.items() if value is not None]
        if given := given + ["replicates"] * (replicates != 1):
            raise InputError(
                f"{given[0]} does not go with background, which takes two tables of covariates"
            )
        samples = load_samples(points, background, **of_tables)
        _tell(samples, progress)
        result = BackgroundFit(sample_against_background(samples, settings, jobs, progress))
    if not result._convergence.converged:
        warnings.warn(result._convergence.message, PoissonBartWarning, stacklevel=2)
    return result


def _tell(data: Pattern | Samples, progress: bool) -> tuple[str, ...]:
    """Show the notes and the doubts, and return both."""
    for note in data.notes if progress else ():
        print(f"note: {note}", file=sys.stderr)
    # These put the estimate itself in doubt, so they are heard in a quiet fit too.
    for doubt in data.doubts:
        warnings.warn(doubt, PoissonBartWarning, stacklevel=3)
    return (*data.notes, *data.doubts)
