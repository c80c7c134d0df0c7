"""The result of a fit, as users see it."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.base import (
    Floats,
    InputError,
    Ints,
    PathLike,
    PoissonBartWarning,
    check_whole,
    usable_cores,
)
from poisson_bart.checks.verdict import run_checks
from poisson_bart.diagnostics.intervals import check_level
from poisson_bart.domain import MAX_DRAW_VALUES, Events, check_limit
from poisson_bart.measures.exceedance import exceedance, overall_rate
from poisson_bart.measures.risk import Risk, against_one, of_type, types_of
from poisson_bart.options.outputs import Outputs
from poisson_bart.posterior.diagnostics import Diagnostics, diagnose, probe_points
from poisson_bart.posterior.posterior import Posterior, Summary
from poisson_bart.posterior.predictive import simulate
from poisson_bart.posterior.storage import load_posterior, save_posterior
from poisson_bart.readers import (
    Places,
    Reading,
    gathered,
    other_covariates,
    read_area,
    read_districts,
    read_period,
)
from .checking import Checks
from .comparing import FOLDS, comparison_of
from .counted import districts_frame
from .districts import expected_in, predicted_in
from .explaining import coefficient_frame, effect_frame, effects_figure, importance_frame
from .export import to_arviz
from .figures import check_figure_path, saved
from .forecasting import forecaster, read_until
from .grids import GridSummaries, grid_estimates
from .layers import write_geopackage
from .mapping import Wanted, niche_map, write_map
from .on_lines import OnLines
from .over_time import OverTime, figure_of_forecast, figure_of_periods, has_period_maps
from .risks import risk_names, risk_summary, risks_in, variation_facts
from .spaces import TableSpace, space_of
from .summary import summarise_fit
from .tables import events_frame
from .unobserved import gaps_in

FIT_FILE = "fit.npz"
MOST_PICTURED_TYPES = 6


class Fit(OverTime, OnLines):
    """The posterior of an intensity, from `fit` or `load`.

    Rates are in the data's units, per replicate and per unit of exposure. `points` are an (n, d)
    array, (n,) in one dimension, one point, a data frame or a file. A point outside the window
    is an error, or gives NaN with `outside="nan"`. A fit against a background takes tables of its
    covariates for points, and its rates are relative.
    """

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior
        self._space = space_of(posterior)
        self._summarise_grid = GridSummaries(posterior)

    def __repr__(self) -> str:
        draws = f"{self._posterior.chains} x {self._posterior.kept} draws"
        return f"<Fit of {self._space.description}; {draws}>"

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed, dropped or noticed in reading the data."""
        return self._posterior.notes

    @property
    def rate_unit(self) -> str:
        """The unit of the intensity, such as "events per day"."""
        return self._space.rate_unit

    @cached_property
    def _convergence(self) -> Diagnostics:
        return diagnose(self._posterior)

    def _warned(self) -> "Fit":
        if not self._convergence.converged:
            warnings.warn(self._convergence.message, PoissonBartWarning, stacklevel=3)
        return self

    def _places(self, points: Any, outside: str, resolution: int | None = None) -> Places:
        """With no points, a grid."""
        if points is not None and resolution is not None:
            raise InputError("give points or a resolution, not both")
        space = self._space
        return space.everywhere(resolution) if points is None else space.read(points, outside)

    def mean(self, points: Any, *, outside: str = "error") -> Floats:
        """The posterior mean of the intensity at each point."""
        return _at(self._space.read(points, outside), self._posterior.mean)

    def median(self, points: Any, *, outside: str = "error") -> Floats:
        """The posterior median of the intensity at each point."""
        return _at(self._space.read(points, outside), self._posterior.median)

    def hdi(
        self, points: Any, level: float = 0.95, *, outside: str = "error"
    ) -> tuple[Floats, Floats]:
        """The low and high ends of the highest density interval at each point."""
        places = self._space.read(points, outside)
        _, _, low, high = _at(places, lambda inner: self._posterior.summarise(inner, level))
        return low, high

    def draws(self, points: Any, *, outside: str = "error") -> Floats:
        """The intensity in every kept draw: (chain, draw, point)."""
        return _at(self._places_for_draws(points, outside), self._posterior.draws)

    def _places_for_draws(self, points: Any, outside: str) -> Places:
        places = self._space.read(points, outside)
        size = len(places.points) * self._posterior.chains * self._posterior.kept
        advice = "ask for fewer points at a time, or use mean, median or hdi"
        check_limit(size, MAX_DRAW_VALUES, "values", advice)
        return places

    def expected_count(self, box: Any = None) -> Floats:
        """The exact expected number of events in an area, or the whole window: (chain, draw).

        `box` is a (low, high) for each axis, a polygon, or [polygon, (start, end)].
        Exposure and replicates count; whatever lies outside the window does not.
        """
        posterior = self._posterior
        return (
            posterior.expected_count() if box is None else expected_in(posterior, *self._area(box))
        )

    def predicted_count(self, box: Any = None, *, seed: int = 0) -> Ints:
        """Numbers of events that would be seen there, one for each draw: (chain, draw).

        They add the Poisson variation, and any extra variation, to that of `expected_count`.
        """
        shape, bounds = (None, self._posterior.window.bounds) if box is None else self._area(box)
        seed = check_whole("seed", seed, least=0)
        return predicted_in(self._posterior, shape, bounds[None], seed)[..., 0]

    def _area(self, box: Any) -> tuple[Any, Floats]:
        posterior = self._posterior
        area = read_area(box, posterior.window, posterior.fitted.points)
        for doubt in gaps_in(posterior, *area):
            warnings.warn(doubt, PoissonBartWarning, stacklevel=3)
        return area

    def forecast(self, until: Any, *, exposure: Any = None, covariates: Any = None) -> "Fit":
        """The fit for the time from the window's end to `until`. Its draws pair up with these.

        With no `exposure` the last one holds. Covariates that vary in time must reach `until`.

        Warns:
            PoissonBartWarning: If it reaches further than half the past.
        """
        end = read_until(until, self._posterior.window)
        return Fit(forecaster(self._posterior, end, exposure, covariates)())

    def districts(self, level: float = 0.95) -> Any:
        """For counts by district: a data frame of each one's counts, smoothed rate and shape."""
        return districts_frame(self._posterior, level)

    def to_geopackage(
        self, path: PathLike, level: float = 0.95, *, layer: str | None = None, **more: Any
    ) -> None:
        """Write one `layer` as a GIS file: "districts", or on lines "pieces" or "segments".

        `more` are the keywords of the method of that name.
        """
        if Path(path).suffix.lower() != ".gpkg":
            raise InputError(f"{path}: a GeoPackage's name must end in .gpkg")
        window = self._posterior.window
        layer = layer or ("pieces" if window.network else "districts")
        if layer not in ("districts", "pieces", "segments"):
            raise InputError(f"layer must be districts, pieces or segments, not {layer!r}")
        write_geopackage(getattr(self, layer)(level, **more), window.crs, path, layer)

    def exceedance(self, points: Any, threshold: float, *, outside: str = "error") -> Floats:
        """The posterior probability that the intensity is above the threshold, at each point."""
        places, threshold = self._space.read(points, outside), Outputs.check("threshold", threshold)
        return _at(places, lambda inner: exceedance(self._posterior, inner, threshold))

    def check(self, seed: int = 0) -> Checks:
        """Whether the model suits the events: residuals, and time rescaling or the K function."""
        self._refuse_forecast("check")
        return Checks(run_checks(self._posterior, check_whole("seed", seed, least=0)))

    def predict(
        self,
        points: Any = None,
        level: float = 0.95,
        *,
        outside: str = "error",
        resolution: int | None = None,
        covariates: Any = None,
    ) -> Any:
        """A data frame of coordinates, mean, median, low and high.

        With no points, it covers a grid of `resolution` cells along each axis. Other `covariates`
        stand in for the fitted ones, as in `with_covariates`.
        """
        if covariates is not None:
            other = self.with_covariates(covariates)
            return other.predict(points, level, outside=outside, resolution=resolution)
        estimates = self._estimates(self._places(points, outside, resolution), level)
        return estimates.set_axis(points.index) if hasattr(points, "iloc") else estimates

    def with_covariates(self, covariates: Any, *, layer: Any = None) -> "Fit":
        """The same fit over other rasters of the same names, as for a future climate.

        Warns:
            PoissonBartWarning: Where they go beyond the ranges or the classes that were fitted.
        """
        return self._with_covariates(covariates, Reading(layer=layer))

    def _with_covariates(self, covariates: Any, reading: Reading) -> "Fit":
        support = self._posterior.in_window
        if not support.covariates:
            raise InputError("this fit has no covariates to replace")
        with gathered() as said:
            others = other_covariates(covariates, support.covariates, support.window, reading)
        notes, doubts = said.texts(), said.texts(doubts=True)
        for doubt in doubts:
            warnings.warn(doubt, PoissonBartWarning, stacklevel=3)
        posterior = self._posterior.over(covariates=others)
        return Fit(replace(posterior, notes=(*self.notes, *notes, *doubts)))

    def _estimates(self, places: Places, level: float, threshold: float | None = None) -> Any:
        columns = Summary(*_at(places, lambda at: self._posterior.summarise(at, level)))._asdict()
        if threshold is not None:
            columns["exceedance"] = _at(
                places, lambda at: exceedance(self._posterior, at, threshold)
            )
        return self._space.frame(places, columns)

    def simulate(self, seed: int | None = None) -> Any:
        """A posterior predictive pattern, as a data frame, with any extra variation."""
        seed = None if seed is None else check_whole("seed", seed, least=0)
        return events_frame(self._posterior.window, self._draw_pattern(np.random.default_rng(seed)))

    def _draw_pattern(self, generator: np.random.Generator) -> Events:
        chain, draw = generator.integers([self._posterior.chains, self._posterior.kept])
        return simulate(self._posterior, int(chain), int(draw), generator)

    def coefficients(
        self, level: float = 0.95, type: str | None = None, against: str | None = None
    ) -> Any:
        """The `linear` terms: a data frame of estimate, low and high, indexed by name.

        Each is the change in the log rate for one unit, or for a class against the commonest. With
        `type` it is that type's, and with `against` too, the change in their log relative risk.
        """
        return coefficient_frame(self._posterior, level, type, against)

    def importance(
        self, level: float = 0.95, type: str | None = None, against: str | None = None
    ) -> Any:
        """How much each covariate and coordinate matters: a data frame indexed by name.

        `importance` is the root mean square change in log rate when that variable is shuffled.
        `type` and `against` are as in `coefficients`.
        """
        return importance_frame(self._posterior, level, type, against)

    def effect(
        self, name: str, level: float = 0.95, type: str | None = None, against: str | None = None
    ) -> Any:
        """A covariate's or coordinate's partial effect, as a factor on the rate: a data frame.

        `type` and `against` are as in `coefficients`.
        """
        return effect_frame(self._posterior, name, level, type, against)

    @property
    def types(self) -> tuple[str, ...]:
        """The types of event whose sum this fit gives; none if it was fitted without types."""
        return types_of(self._posterior)

    def of_type(self, name: str) -> "Fit":
        """The fit of one type of event. Its draws pair up with those of the other types."""
        return Fit(of_type(self._posterior, name))

    def relative_risk(
        self,
        a: str,
        b: str,
        points: Any = None,
        level: float = 0.95,
        *,
        normalised: bool = False,
        outside: str = "error",
        resolution: int | None = None,
        threshold: float | None = None,
        during: Any = None,
    ) -> Any:
        """The rate of type `a` over that of `b`: a frame of coordinates, relative_risk, low, high.

        If `normalised`, it is divided by its average. A `threshold` adds the chance that it is
        higher. For polygons it gives a row for each, over all the time or `during` a (start, end).
        """
        risk, posterior = Risk(self._posterior, a, b, normalised), self._posterior
        Outputs(level=level, threshold=threshold)
        if resolution is None and (
            areas := read_districts(points, posterior.window, posterior.fitted.points, Reading())
        ):
            period = read_period(during and [during], posterior.window, Reading())
            risks = risks_in(risk, areas, period, level, threshold)
        elif during is not None:
            raise InputError("during is for polygons, and these are points")
        else:
            risks = self._risks(risk, self._places(points, outside, resolution), level, threshold)
        return risks.set_axis(points.index) if hasattr(points, "iloc") else risks

    def _risks(
        self, risk: Risk, places: Places, level: float, threshold: float | None = None
    ) -> Any:
        summarise = partial(risk_summary, level=level, threshold=threshold)
        found = _at(places, lambda at: risk.reduce(self._posterior.keys(at), summarise))
        return self._space.frame(places, dict(zip(risk_names(threshold), found, strict=True)))

    def risk_variation(self, a: str, b: str, level: float = 0.95) -> dict[str, Any]:
        """Whether the risk of `a` against `b` varies at all: the `evidence`, from 0 to 1, and the
        standard deviation of its log among the events, `log_sd`, with `log_sd_interval`."""
        return variation_facts(Risk(self._posterior, a, b), level)

    def compare(
        self,
        folds: int = FOLDS,
        blocks: int | None = None,
        *,
        last: int | None = None,
        period: Any = None,
        jobs: int | None = None,
    ) -> Any:
        """Held-out scores of this model and of simpler ones: a data frame with a row for each.

        It is fitted again for each fold. With `blocks`, squares of the map are held out, so many
        along its longer side. With `last`, so many periods are forecast, each from its own past.
        """
        self._refuse_forecast("compare")
        if len(self.types) != len(self._posterior.type_names):
            raise InputError("compare needs the fit of all the types")
        data = self._posterior.events, *self._space.fitted_to, self._posterior.settings
        asked = Outputs(
            folds=None if folds == FOLDS else folds, blocks=blocks, last=last, period=period
        )
        jobs = usable_cores() if jobs is None else jobs
        return comparison_of(*data, asked).table(jobs, False)

    def _refuse_forecast(self, what: str) -> None:
        if self._posterior.past:
            raise InputError(f"{what} needs events, and a forecast has none; use the fit itself")

    def summary(self, level: float = 0.95, against: str | None = None) -> dict[str, Any]:
        """Events, expected events, the window, convergence, and the use of each dimension.

        With types, also how each one's risk varies `against` one, by default the commonest.
        """
        check_level(level)
        facts = {"rate_unit": self.rate_unit, **self._space.facts(level)}
        if len(self.types) > 1:
            others, base = against_one(self._posterior, against)
            facts["risks"] = {name: self.risk_variation(name, base, level) for name in others}
        return summarise_fit(self._posterior, self._convergence, level, facts)

    def plot(self, path: PathLike | None = None, level: float = 0.95) -> Any:
        """A matplotlib Figure: a curve with its band, maps, marginals and slices, or a fan chart.

        With a path, it is also saved, in the format that the suffix names.
        """
        from poisson_bart.plots.overview import plot_posterior

        check_figure_path(path)
        check_level(level)
        if isinstance(self._space, TableSpace):
            figure = niche_map(self._posterior, self._space, level)
            return self._saved(figure, path) if figure else self.plot_effects(path, level)
        if self._posterior.past:
            return self._saved(figure_of_forecast(self._posterior, level), path)
        if has_period_maps(self._posterior):
            return self._saved(figure_of_periods(self._posterior, level), path)
        return self._saved(plot_posterior(self._posterior, level, self._summarise_grid), path)

    def plot_hot_spots(self, threshold: float | None = None, path: PathLike | None = None) -> Any:
        """A matplotlib Figure of `exceedance`; by default, of the window's average rate."""
        from poisson_bart.plots.hot_spots import hot_spot_figure

        check_figure_path(path)
        if threshold is None:
            threshold = overall_rate(self._posterior)
        threshold = Outputs.check("threshold", threshold)
        if has_period_maps(self._posterior):
            return self._saved(figure_of_periods(self._posterior, 0.95, threshold), path)
        return self._saved(hot_spot_figure(self._posterior, threshold), path)

    def plot_effects(
        self,
        path: PathLike | None = None,
        level: float = 0.95,
        type: str | None = None,
        against: str | None = None,
    ) -> Any:
        """A matplotlib Figure of `effect` for the covariates that matter most."""
        check_figure_path(path)
        ranked = self.importance(level, type, against).index
        what = "rate" if against is None else "relative risk"
        frame_of = partial(self.effect, level=level, type=type, against=against)
        return self._saved(effects_figure(self._posterior, ranked, frame_of, what), path)

    def plot_relative_risk(
        self,
        a: str | None = None,
        b: str | None = None,
        path: PathLike | None = None,
        level: float = 0.95,
    ) -> Any:
        """A matplotlib Figure of `relative_risk`; by default, of other types to the commonest."""
        from poisson_bart.plots.risks import risk_figure

        check_figure_path(path)
        return self._saved(risk_figure(self._posterior, *self._pairs(a, b), level), path)

    def plot_risk_exceedance(
        self,
        a: str | None = None,
        b: str | None = None,
        path: PathLike | None = None,
        threshold: float = 1.0,
    ) -> Any:
        """The same for the chance that the risk is over `threshold` times its average."""
        from poisson_bart.plots.hot_spots import risk_exceedance_figure

        check_figure_path(path)
        threshold = Outputs.check("risk_threshold", threshold)
        return self._saved(
            risk_exceedance_figure(self._posterior, *self._pairs(a, b), threshold), path
        )

    def _pairs(self, a: str | None, b: str | None) -> tuple[list[str], str]:
        if len(self.types) < 2:
            raise InputError("a relative risk needs a fit with two `types` or more")
        others, base = against_one(self._posterior, b)
        return others[:MOST_PICTURED_TYPES] if a is None else list(self.of_type(a).types), base

    def _saved(self, figure: Any, path: PathLike | None) -> Any:
        caveat = "The chains have not converged: another seed could give another picture."
        return saved(figure, path, "" if self._convergence.converged else caveat)

    def to_arviz(self, points: Any = None) -> Any:
        """The draws for ArviZ, at these points or at those where convergence was judged."""
        posterior, given = self._posterior, points is not None
        at = self._places_for_draws(points, "error").points if given else probe_points(posterior)
        return to_arviz(posterior, at, posterior.window if self._space.has_window else None)

    def to_xarray(self, level: float = 0.95, *, resolution: int | None = None) -> Any:
        """A Dataset of mean, median, low and high on the grid of `predict`, NaN outside."""
        return grid_estimates(self._posterior, resolution, level).to_xarray()

    def to_geotiff(
        self,
        path: PathLike,
        level: float = 0.95,
        *,
        resolution: int | None = None,
        covariates: Any = None,
        extent: str | None = None,
        threshold: float | None = None,
        type: str | None = None,
        against: str | None = None,
        normalised: bool = False,
        layer: Any = None,
        period: Any = None,
        change: Any = None,
    ) -> None:
        """Write the same four as the bands of a GeoTIFF, for a fit in the plane; or a risk.

        With time it has the bands of each `period`, or those of a `change` between two.
        With other `covariates` the map has their pixels, and a band that marks extrapolation. Its
        `extent` is "rasters" if they replace all, and else "window".
        """
        wanted = Wanted(level, threshold, type, against, normalised, period, change)
        write_map(
            path,
            self._posterior,
            self._space,
            wanted,
            resolution,
            covariates,
            extent,
            Reading(layer=layer),
        )

    def save(self, path: PathLike) -> None:
        """Write the fit to one file, replacing any that is there, all at once."""
        save_posterior(self._posterior, path)


def load(path: PathLike) -> Fit:
    """Read the file that `Fit.save` wrote, or the folder that `poisson-bart fit` wrote.

    Warns:
        PoissonBartWarning: If its chains have not converged.
    """
    return Fit(load_posterior(fit_file(path)))._warned()


def fit_file(path: PathLike) -> Path:
    """The saved fit at this path, or in this folder."""
    return Path(path) / FIT_FILE if Path(path).is_dir() else Path(path)


def _at(places: Places, evaluate: Callable[[Floats], Any]) -> Floats:
    """Values whose last axis runs over the places, NaN at those outside the window."""
    inner = np.asarray(evaluate(places.points[places.inside]))
    if places.inside.all():
        return inner
    values = np.full((*inner.shape[:-1], len(places.inside)), np.nan)
    values[..., places.inside] = inner
    return values
