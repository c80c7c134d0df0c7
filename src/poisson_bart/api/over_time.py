"""What a `Fit` with an axis of time says of its periods, its trend and its cycles."""

from abc import ABC, abstractmethod
from typing import Any

from poisson_bart.base import InputError, PathLike, pd
from poisson_bart.checks.outcome import few_draws
from poisson_bart.diagnostics.intervals import band_of, check_level
from poisson_bart.measures.decomposition import Decomposition, decompose
from poisson_bart.measures.periods import Integrals, change_on_grid, change_summary, rates_on_grid
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.readers import CYCLES, Areas, Periods, cycle_of, needed_time_axis
from .districts import districts_of, shares_in, warn_of_parts
from .figures import check_figure_path
from .periods import (
    change_table,
    ends_of,
    grid_frame,
    is_map_in_time,
    period_columns,
    period_table,
    periods_of,
    two_periods,
)


class OverTime(ABC):
    """A `period` is such as "year", "month" or "2 weeks", or a number if the times are numbers."""

    _posterior: Posterior

    @abstractmethod
    def _saved(self, figure: Any, path: PathLike | None) -> Any: ...

    def by_period(
        self,
        period: Any = None,
        districts: Any = None,
        level: float = 0.95,
        *,
        resolution: int | None = None,
    ) -> Any:
        """A data frame of the expected and the predicted events, and the mean rate, in each period.

        It is for the whole window; for each of some `districts`; or for the cells of a grid.
        """
        periods = periods_of(self._posterior, period)
        areas = self._areas(districts, resolution)
        if resolution is None:
            return period_table(self._posterior, periods, areas, level)
        return grid_frame(rates_on_grid(self._posterior, periods, resolution, level))

    def change(
        self,
        before: Any = None,
        after: Any = None,
        districts: Any = None,
        level: float = 0.95,
        *,
        resolution: int | None = None,
    ) -> Any:
        """Likewise, the ratio of two periods' mean rates, with the chance that the rate rose.

        Each is a (start, end), or such as "2020" or "2020-03"; by default, the first and the last.
        """
        pair, areas = self._pair(before, after), self._areas(districts, resolution)
        if resolution is None:
            return change_table(self._posterior, pair, areas, level)
        return grid_frame(change_on_grid(self._posterior, pair, resolution, level))

    def decompose(self, level: float = 0.95) -> Any:
        """A data frame of the rate over time, and of its factors: trend, cycles and bursts.

        `attrs["trend"]` has the ratio of the trend's end to its start, and the chance of a rise.
        """
        check_level(level)
        return decomposition_frame(self._posterior, decompose(self._posterior), level)

    def plot_decomposition(self, path: PathLike | None = None, level: float = 0.95) -> Any:
        """A matplotlib Figure of `decompose`."""
        from poisson_bart.plots.over_time import decomposition_figure

        check_figure_path(path)
        check_level(level)
        figure = decomposition_figure(self._posterior, decompose(self._posterior), level)
        return self._saved(figure, path)

    def plot_change(
        self,
        before: Any = None,
        after: Any = None,
        path: PathLike | None = None,
        level: float = 0.95,
    ) -> Any:
        """A matplotlib Figure of `change` on the map."""
        from poisson_bart.plots.period_maps import change_figure

        check_figure_path(path)
        if not is_map_in_time(self._posterior.window, by_elimination=True):
            raise InputError("a map of change needs a fit of two axes of place and one of time")
        grid = change_on_grid(self._posterior, self._pair(before, after), None, level)
        return self._saved(change_figure(grid), path)

    def _pair(self, before: Any, after: Any) -> Periods:
        if (before is None) != (after is None):
            raise InputError("give both periods, before and after, or neither")
        if before is None:
            return ends_of(periods_of(self._posterior, None))
        return two_periods((before, after), self._posterior.window)

    def _areas(self, districts: Any, resolution: int | None) -> Areas | None:
        if districts is None:
            return None
        if resolution is not None:
            raise InputError("give districts or a resolution, not both")
        window = self._posterior.window
        areas = districts_of(districts, window, self._posterior.fitted.points)
        warn_of_parts(shares_in(window, areas))
        return areas


def has_period_maps(posterior: Posterior) -> bool:
    """Whether its pictures are maps of periods. Trees alone would take too long over those."""
    return is_map_in_time(posterior.window) and bool(posterior.in_window.tilings)


def figure_of_periods(posterior: Posterior, level: float, threshold: float | None = None) -> Any:
    """The rate in the natural periods; or the chance that it is above a threshold."""
    from poisson_bart.plots.period_maps import period_hot_spots_figure, periods_figure
    from poisson_bart.plots.views import DRAWS

    periods = periods_of(posterior, None)
    found = rates_on_grid(few_draws(posterior, DRAWS), periods, None, level, threshold)
    if threshold is None:
        return periods_figure(posterior, found)
    return period_hot_spots_figure(found, threshold)


def figure_of_forecast(forecast: Posterior, level: float) -> Any:
    from poisson_bart.plots.period_maps import forecast_figure
    from poisson_bart.plots.views import DRAWS

    window, axis, whole = forecast.window, needed_time_axis(forecast.window), None
    if is_map_in_time(window, by_elimination=True):
        whole = rates_on_grid(
            few_draws(forecast, DRAWS),
            Periods.between(window, axis, window.bounds[axis]),
            None,
            level,
        )
    return forecast_figure(forecast, whole, level)


def decomposition_frame(posterior: Posterior, found: Decomposition, level: float) -> Any:
    """A cycle's rows run over its `phase`, and all others from `start` to `end`."""
    window = posterior.window
    steps = period_columns(
        window, Periods.between(window, needed_time_axis(window), found.edges), False
    )
    times = {name: steps[name] for name in ("start", "end")}
    parts = [("rate", times, found.rate), ("trend", times, found.trend)]
    for name, (phases, factors) in found.cycles.items():
        middles = (phases[1:] + phases[:-1]) / 2 * CYCLES[cycle_of(name)][0]
        parts.append((name, {"phase": middles.round(4)}, factors))
    frames = []
    for name, places, draws in (*parts, ("bursts", times, found.bursts)):
        _, low, high = band_of(draws, level)
        estimates = {"estimate": draws.mean(axis=1), "low": low, "high": high}
        frames.append(pd.DataFrame({"component": name, **places, **estimates}))
    frame = pd.concat(frames, ignore_index=True)
    frame = frame.reindex(columns=["component", "start", "end", "phase", "estimate", "low", "high"])
    ends = found.trend[None, [0, -1]]
    trend = change_summary(Integrals(ends, ends), level)
    frame.attrs["trend"] = {name: value.item() for name, value in trend.items()}
    frame.attrs["units"] = {name: CYCLES[cycle_of(name)][1] for name in found.cycles}
    return frame
