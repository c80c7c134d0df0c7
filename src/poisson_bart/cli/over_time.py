"""The tables, maps and pictures that `fit` writes about time: the past, and a forecast."""

from collections.abc import Callable
from copy import deepcopy
from itertools import chain

from poisson_bart.api.fitting import Data
from poisson_bart.api.forecasting import forecaster, read_future, read_until
from poisson_bart.api.over_time import decomposition_frame, figure_of_forecast
from poisson_bart.api.periods import (
    change_table,
    counted_districts,
    ends_of,
    grid_frame,
    is_map_in_time,
    period_table,
    periods_of,
    two_periods,
)
from poisson_bart.api.result import Fit
from poisson_bart.base import InputError
from poisson_bart.domain import Window
from poisson_bart.measures.decomposition import decompose
from poisson_bart.measures.exceedance import overall_rate
from poisson_bart.measures.periods import GridInTime, change_on_grid, grid_over, rates_on_grid
from poisson_bart.options.fit import FitOptions
from poisson_bart.options.outputs import NEED_TIME, Outputs
from poisson_bart.posterior.future.forecast import check_model
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.readers import Areas, Periods, pooled_cycle, read_periods, time_axis
from .findings import Found
from .outputs import with_unit

FILES = (
    *(f"{name}.csv" for name in ("decomposition", "periods", "change", "forecast")),
    *(f"{name}_by_district.csv" for name in ("periods", "change", "forecast")),
    *(f"{name}_map.{end}" for name in ("period", "change", "forecast") for end in ("csv", "tif")),
    "forecast_by_segment.csv",
    "forecast.npz",
)
PICTURES = ("decomposition", "change", "forecast")


def check_asked(outputs: Outputs, options: FitOptions, data: Data) -> None:
    """Refuse before the fit what could not be written after it."""
    if not (asked := [name for name in NEED_TIME if name in outputs.given()]):
        return
    flag, window = f"--{asked[0].replace('_', '-')}", data.domain
    if not isinstance(window, Window):
        raise InputError(f"{flag} needs a window, and a fit against a background has none")
    if outputs.forecast is None and asked[-1].startswith("forecast"):
        raise InputError(f"--{asked[-1].replace('_', '-')} is for a forecast; give --forecast")
    periods = read_periods(outputs.period, window)
    if window.dimension == 3:
        grid_over(window, periods, outputs.resolution)
    if outputs.change is not None:
        two_periods(outputs.change, window)
    if outputs.forecast is not None:
        check_model(options)
        given = outputs.forecast_exposure, outputs.forecast_covariates
        read_future(
            (data.events, window, data.covariates), read_until(outputs.forecast, window), *given
        )


def is_over_time(posterior: Posterior, outputs: Outputs) -> bool:
    """Unasked, trees alone on a map keep to slices, as their integrals take far longer."""
    window = posterior.window
    if outputs.period is not None or outputs.change is not None:
        return True
    is_quick = window.dimension == 1 or bool(posterior.in_window.tilings)
    return (
        time_axis(window) is not None
        and is_quick
        and not pooled_cycle(window, posterior.in_window.covariates)
    )


def of_the_past(posterior: Posterior, outputs: Outputs, areas: Areas | None) -> Found:
    from poisson_bart.plots import period_maps
    from poisson_bart.plots.over_time import decomposition_figure

    window, level = posterior.window, outputs.level
    periods, found = periods_of(posterior, outputs.period), decompose(posterior)
    yield "decomposition.csv", [decomposition_frame(posterior, found, level)]
    yield "decomposition.png", decomposition_figure(posterior, found, level)
    yield from _tables("periods", posterior, periods, areas, level)
    if is_map := is_map_in_time(window, by_elimination=True):
        threshold = overall_rate(posterior) if outputs.threshold is None else outputs.threshold
        rates = rates_on_grid(posterior, periods, outputs.resolution, level, threshold)
        yield "intensity.png", period_maps.periods_figure(posterior, rates)
        yield "hot_spots.png", period_maps.period_hot_spots_figure(rates, threshold)
        yield from _map("period", rates)
    if len(periods.spans) > 1 or outputs.change is not None:
        pair = ends_of(periods) if outputs.change is None else two_periods(outputs.change, window)
        yield "change.csv", [change_table(posterior, pair, None, level)]
        if areas := areas or counted_districts(window):
            yield "change_by_district.csv", [change_table(posterior, pair, areas, level)]
        if is_map:
            change = change_on_grid(posterior, pair, outputs.resolution, level)
            yield "change.png", period_maps.change_figure(change)
            yield from _map("change", change)


def of_the_future(past: Posterior, outputs: Outputs, areas: Areas | None) -> Callable[[], Found]:
    """The call does the sums, and may do so in another thread; its result draws the picture."""
    if outputs.forecast is None:
        return lambda: iter(())
    until, level = read_until(outputs.forecast, past.window), outputs.level
    draw = forecaster(past, until, outputs.forecast_exposure, outputs.forecast_covariates)
    areas = deepcopy(areas or counted_districts(past.window))

    def summed() -> Found:
        forecast = draw()
        periods = periods_of(forecast, outputs.period)
        found = dict(_tables("forecast", forecast, periods, areas, level))
        found["forecast.csv"][0].attrs["notes"] = forecast.notes[len(past.notes) :]
        if forecast.window.network:
            segments = Fit(forecast).segments(level, threshold=outputs.threshold)
            table = with_unit(segments.drop(columns=["observed", "geometry"]), forecast.window)
            found["forecast_by_segment.csv"] = [table]
        if is_map_in_time(forecast.window, by_elimination=True):
            rates = rates_on_grid(forecast, periods, outputs.resolution, level, outputs.threshold)
            found |= _map("forecast", rates)
        return chain(found.items(), _of_forecast(forecast, level))

    return summed


def _of_forecast(forecast: Posterior, level: float) -> Found:
    yield "forecast.npz", Fit(forecast)
    yield "forecast.png", figure_of_forecast(forecast, level)


def _tables(
    name: str, posterior: Posterior, periods: Periods, areas: Areas | None, level: float
) -> Found:
    yield (
        f"{name}.csv",
        [with_unit(period_table(posterior, periods, None, level), posterior.window)],
    )
    if areas:
        table = period_table(posterior, periods, areas, level)
        yield f"{name}_by_district.csv", [with_unit(table, posterior.window)]


def _map(name: str, found: GridInTime) -> Found:
    yield f"{name}_map.csv", [grid_frame(found)]
    yield f"{name}_map.tif", found
