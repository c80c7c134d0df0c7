"""What a fit's points are to its users: places in a window, or rows of covariates."""

import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from poisson_bart.base import InputError, PoissonBartWarning, pd
from poisson_bart.domain import Covariates, Domain, PresenceBackground
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.readers import (
    Fitted,
    Places,
    Reading,
    counted,
    fitted_over,
    gathered,
    meaning_of,
    read_places,
    read_sites,
)
from poisson_bart.sampler.supports.rows import Rows
from .grids import grid_points
from .summary import window_facts
from .tables import points_frame, with_columns


class WindowSpace:
    has_window, stack = True, None

    def __init__(self, posterior: Posterior) -> None:
        self._posterior, self._window = posterior, posterior.window
        self.rate_unit = self._window.rate_unit
        what = "a forecast from " * bool(posterior.past) + counted(
            posterior.fitted.events.total, "event"
        )
        self.description = f"{what}; {self._window.description}"
        self.fitted_to: tuple[Domain, Covariates] = self._window, posterior.in_window.covariates

    @cached_property
    def fitted(self) -> dict[str, Fitted]:
        """What the fit has seen of each covariate."""
        return fitted_over(self._window, self._posterior.in_window.covariates)

    def read(
        self, points: Any, outside: str, columns: Sequence[str] = (), reading: Reading | None = None
    ) -> Places:
        return read_places(points, self._window, outside, columns, reading)

    def everywhere(self, resolution: int | None) -> Places:
        centres = grid_points(self._posterior, resolution)[2]
        return Places(centres, np.ones(len(centres), np.bool_), ())

    def frame(self, places: Places, columns: dict[str, Any]) -> Any:
        shown = places.points if places.written is None else places.written
        return points_frame(self._window, shown, columns)

    def facts(self, level: float) -> dict[str, Any]:
        """Its own keys of the summary."""
        return window_facts(self._posterior, level)


class TableSpace:
    """As `WindowSpace`. Rates are relative, and the background stands in for a grid."""

    has_window, rate_unit = False, "multiples of the background's average"

    def __init__(self, posterior: Posterior, rows: Rows) -> None:
        self._posterior, self._rows = posterior, rows
        presences = counted(posterior.events.total, "presence")
        self.description = f"{presences} against a background of {len(rows.background):,}"
        self.located, self.stack = rows.located, rows.located.stack if rows.located else None
        linear, tables = tuple(one.name for one in rows.terms), (posterior.points, rows.background)
        domain = PresenceBackground(rows.names, rows.classes, *tables, (), (), linear, rows.located)
        self.fitted_to: tuple[Domain, Covariates] = domain, ()

    @cached_property
    def fitted(self) -> dict[str, Fitted]:
        rows = np.concatenate([self._posterior.points, self._rows.background])
        meanings = {
            one.name: meaning_of(one) for one in (self.stack.covariates if self.stack else ())
        }
        found = (Fitted.of(one, one.at(rows)) for one in self._rows.variables.values())
        return {one.name: one._replace(meaning=meanings.get(one.name, "")) for one in found}

    def read(
        self, points: Any, outside: str, columns: Sequence[str] = (), reading: Reading | None = None
    ) -> Places:
        if columns:
            raise InputError("the table's columns must be named as the fit's covariates are")
        with gathered() as said:
            values = read_sites(points, [*self.fitted.values()], self.located, outside, reading)
        for doubt in said.texts(doubts=True):
            warnings.warn(doubt, PoissonBartWarning, stacklevel=3)
        return Places(values, ~np.isnan(values[:, 0]), said.texts())

    def everywhere(self, resolution: int | None) -> Places:
        if resolution is not None:
            self._rows.in_window()  # It refuses.
        return Places(self._rows.background, np.ones(len(self._rows.background), np.bool_), ())

    def frame(self, places: Places, columns: dict[str, Any]) -> Any:
        """The covariates as they were fitted, so a new class shows as the one that it acts as."""
        shown = {}
        for name, one in self._rows.variables.items():
            values: Any = one.at(places.points)
            if one.classes is not None:
                values = np.array([*one.classes, None])[np.nan_to_num(values, nan=-1).astype(int)]
            shown[name] = values
        return with_columns(pd.DataFrame(shown), columns, "covariate")

    def facts(self, level: float) -> dict[str, Any]:
        return {"background": len(self._rows.background)}


def space_of(posterior: Posterior) -> WindowSpace | TableSpace:
    support = posterior.support
    return TableSpace(posterior, support) if isinstance(support, Rows) else WindowSpace(posterior)
