"""The result of a fit, as users see it."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, PathLike, PoissonBartWarning, check_whole
from poisson_bart.checks.verdict import run_checks
from poisson_bart.diagnostics.intervals import check_level
from poisson_bart.domain import MAX_DRAW_VALUES, Events, check_limit
from poisson_bart.measures.exceedance import exceedance, overall_rate
from poisson_bart.measures.risk import commonest_type, of_type, relative_risk, types_of
from poisson_bart.options.outputs import Outputs
from poisson_bart.posterior.diagnostics import Diagnostics, diagnose, probe_points
from poisson_bart.posterior.posterior import Posterior, Summary
from poisson_bart.posterior.predictive import simulate
from poisson_bart.posterior.storage import load_posterior, save_posterior
from poisson_bart.readers import Places, gathered, other_covariates, read_area
from .checking import Checks
from .counted import districts_frame
from .districts import expected_in
from .explaining import RISK_COLUMNS, effect_frame, effects_figure, importance_frame
from .export import to_arviz
from .figures import check_figure_path, saved
from .grids import GridSummaries, grid_estimates, is_map
from .layers import write_geopackage
from .spaces import space_of
from .summary import summarise_fit
from .tables import events_frame
from .unobserved import UNSEEN, reaches_unobserved

FIT_FILE = "fit.npz"


class Fit:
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
        if box is None:
            return self._posterior.expected_count()
        posterior = self._posterior
        area = read_area(box, posterior.window, posterior.points)
        if reaches_unobserved(posterior, *area):
            warnings.warn(f"This reaches {UNSEEN}.", PoissonBartWarning, stacklevel=2)
        return expected_in(posterior, *area)

    def districts(self, level: float = 0.95) -> Any:
        """For counts by district: a data frame of each one's counts, smoothed rate and shape."""
        return districts_frame(self._posterior, level)

    def to_geopackage(self, path: PathLike, level: float = 0.95) -> None:
        """Write `districts` as a GIS file."""
        if Path(path).suffix.lower() != ".gpkg":
            raise InputError(f"{path}: a GeoPackage's name must end in .gpkg")
        write_geopackage(self.districts(level), self._posterior.window.crs, path)

    def exceedance(self, points: Any, threshold: float, *, outside: str = "error") -> Floats:
        """The posterior probability that the intensity is above the threshold, at each point."""
        places, threshold = self._space.read(points, outside), Outputs.check("threshold", threshold)
        return _at(places, lambda inner: exceedance(self._posterior, inner, threshold))

    def check(self, seed: int = 0) -> Checks:
        """Whether the model suits the events: residuals, and time rescaling or the K function."""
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

    def with_covariates(self, covariates: Any) -> "Fit":
        """The same fit over other rasters of the same names, as for a future climate.

        Warns:
            PoissonBartWarning: Where they go beyond the ranges or the classes that were fitted.
        """
        support = self._posterior.in_window
        if not support.covariates:
            raise InputError("this fit has no covariates to replace")
        with gathered() as said:
            others = other_covariates(covariates, support.covariates, support.window)
        notes, doubts = said.texts(), said.texts(doubts=True)
        for doubt in doubts:
            warnings.warn(doubt, PoissonBartWarning, stacklevel=2)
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

    def importance(self, level: float = 0.95) -> Any:
        """How much each covariate and coordinate matters: a data frame indexed by name.

        `importance` is the root mean square change in log rate when that variable is shuffled.
        """
        return importance_frame(self._posterior, level)

    def effect(self, name: str, level: float = 0.95) -> Any:
        """A covariate's or coordinate's partial effect, as a factor on the rate: a data frame."""
        return effect_frame(self._posterior, name, level)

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
    ) -> Any:
        """The rate of type `a` over that of `b`: a frame of coordinates, relative_risk, low, high.

        If `normalised`, each rate is first divided by its expected events, so that 1 is average.
        """
        of_type(self._posterior, a)  # Refuse before any points are read.
        risks = self._risks(a, b, self._places(points, outside, resolution), level, normalised)
        return risks.set_axis(points.index) if hasattr(points, "iloc") else risks

    def _risks(self, a: str, b: str, places: Places, level: float, normalised: bool) -> Any:
        band = _at(places, lambda at: relative_risk(self._posterior, a, b, at, level, normalised))
        return self._space.frame(places, dict(zip(RISK_COLUMNS, band, strict=True)))

    def summary(self, level: float = 0.95) -> dict[str, Any]:
        """Events, expected events, the window, convergence, and the use of each dimension."""
        check_level(level)
        facts = {"rate_unit": self.rate_unit, **self._space.facts(level)}
        return summarise_fit(self._posterior, self._convergence, level, facts)

    def plot(self, path: PathLike | None = None, level: float = 0.95) -> Any:
        """A matplotlib Figure: a curve with its band, maps, or marginals and slices.

        With a path, it is also saved, in the format that the suffix names.
        """
        from poisson_bart.plots.overview import plot_posterior

        if not self._space.has_window:
            return self.plot_effects(path, level)
        check_figure_path(path)
        check_level(level)
        return self._saved(plot_posterior(self._posterior, level, self._summarise_grid), path)

    def plot_hot_spots(self, threshold: float | None = None, path: PathLike | None = None) -> Any:
        """A matplotlib Figure of `exceedance`; by default, of the window's average rate."""
        from poisson_bart.plots.hot_spots import hot_spot_figure

        check_figure_path(path)
        if threshold is None:
            threshold = overall_rate(self._posterior)
        return self._saved(
            hot_spot_figure(self._posterior, Outputs.check("threshold", threshold)), path
        )

    def plot_effects(self, path: PathLike | None = None, level: float = 0.95) -> Any:
        """A matplotlib Figure of `effect` for the covariates that matter most."""
        check_figure_path(path)
        ranked = self.importance(level).index
        figure = effects_figure(self._posterior, ranked, lambda name: self.effect(name, level))
        return self._saved(figure, path)

    def plot_relative_risk(
        self,
        a: str | None = None,
        b: str | None = None,
        path: PathLike | None = None,
        level: float = 0.95,
    ) -> Any:
        """A matplotlib Figure of `relative_risk`; by default, of other types to the commonest."""
        from poisson_bart.plots.risks import MOST_TYPES, risk_figure

        check_figure_path(path)
        if len(self.types) < 2:
            raise InputError("a relative risk needs a fit with two `types` or more")
        (base,) = self.of_type(commonest_type(self._posterior) if b is None else b).types
        others = [name for name in self.types if name != base] if a is None else [a]
        others.sort(key=lambda name: -of_type(self._posterior, name).events.total)
        return self._saved(risk_figure(self._posterior, others[:MOST_TYPES], base, level), path)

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
        self, path: PathLike, level: float = 0.95, *, resolution: int | None = None
    ) -> None:
        """Write the same four as the bands of a GeoTIFF, for a fit in the plane."""
        if not is_map(self._posterior.window):
            raise InputError("a GeoTIFF needs a fit of two columns of numbers; use to_xarray")
        grid_estimates(self._posterior, resolution, level).write_geotiff(path)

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
