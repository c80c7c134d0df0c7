"""A fit of presences against a background, as users see it."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NoReturn

import numpy as np

import poisson_bart
from poisson_bart.api.result import Fit
from poisson_bart.base.errors import InputError, PoissonBartWarning
from poisson_bart.base.files import PathLike
from poisson_bart.diagnostics.intervals import check_level
from poisson_bart.posterior.on_samples import SamplePosterior
from poisson_bart.readers import Places, Reading, counted, read_sites


class BackgroundFit(Fit):
    """A `Fit` whose points are tables of the covariates, and whose rates are relative."""

    _posterior: SamplePosterior

    def __repr__(self) -> str:
        posterior = self._posterior
        return (
            f"<Fit of {counted(len(posterior.points), 'presence')} against a background of "
            f"{len(posterior.samples.background):,}; {posterior.chains} x {posterior.kept} draws>"
        )

    @property
    def rate_unit(self) -> str:
        """A rate of 1 is the average over the background."""
        return "multiples of the background's average"

    def _places(
        self, points: Any, outside: str, columns: Sequence[str] = (), reading: Reading | None = None
    ) -> Places:
        if columns:
            raise InputError("the table's columns must be named as the fit's covariates are")
        names, classes, presences, background, *_ = self._posterior.samples
        fitted = np.concatenate([presences, background])
        values, notes, doubts = read_sites(points, names, classes, fitted, outside, reading)
        for doubt in doubts:
            warnings.warn(doubt, PoissonBartWarning, stacklevel=3)
        return Places(values, ~np.isnan(values[:, 0]), notes)

    def _frame(self, places: Places, columns: dict[str, Any]) -> Any:
        """The covariates as they were fitted, so a new class shows as the one that it acts as."""
        import pandas as pd

        shown = {}
        for one in self._posterior.samples.columns:
            values: Any = one.at(places.points)
            if one.classes is not None:
                values = np.array([*one.classes, None])[np.nan_to_num(values, nan=-1).astype(int)]
            shown[f"{one.name} (covariate)" if one.name in columns else one.name] = values
        return pd.DataFrame(shown | columns)

    def _on_grid(self, level: float, resolution: int | None) -> Any:
        """The background stands in for a grid."""
        if resolution is not None:
            self._refuse("a resolution")
        rows = self._posterior.samples.background
        return self._estimates(Places(rows, np.ones(len(rows), np.bool_), ()), level)

    def summary(self, level: float = 0.95) -> dict[str, Any]:
        """The numbers of presences and of background rows, the covariates, and convergence."""
        check_level(level)
        posterior = self._posterior
        return {
            "events": len(posterior.points),
            "background": len(posterior.samples.background),
            "level": float(level),
            "rate_unit": self.rate_unit,
            "covariates": list(posterior.samples.names),
            "convergence": self._convergence._asdict(),
            "settings": asdict(posterior.settings),
            "notes": list(posterior.notes),
            "version": poisson_bart.__version__,
        }

    def plot(self, path: PathLike | None = None, level: float = 0.95) -> Any:
        """There is no map, so this is `plot_effects`."""
        return self.plot_effects(path, level)

    def _refuse(self, what: str) -> NoReturn:
        raise InputError(
            f"{what} needs a window, and a fit against a background has none; "
            "it predicts for tables of its covariates"
        )

    def expected_count(self, box: Any = None) -> NoReturn:
        self._refuse("an expected count")

    def check(self, seed: int = 0) -> NoReturn:
        self._refuse("checking")

    def with_covariates(self, covariates: Any) -> NoReturn:
        self._refuse("a raster")

    def _draw_pattern(self, generator: np.random.Generator) -> NoReturn:
        self._refuse("simulating")

    def plot_hot_spots(self, threshold: Any = None, path: PathLike | None = None) -> NoReturn:
        self._refuse("a map")

    def to_xarray(self, level: float = 0.95, *, resolution: int | None = None) -> NoReturn:
        self._refuse("a grid")

    def to_geotiff(
        self, path: PathLike, level: float = 0.95, *, resolution: Any = None
    ) -> NoReturn:
        self._refuse("a map")
