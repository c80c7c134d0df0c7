"""What a fit found about its covariates, coordinates and types, as data frames."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from poisson_bart.base import pd
from poisson_bart.measures.effects import effect, importance
from poisson_bart.measures.risk import commonest_type, of_type, relative_risk, types_of
from poisson_bart.posterior.dependence import variables_of
from poisson_bart.posterior.posterior import Posterior
from .grids import grid_estimates, grid_points
from .tables import points_frame, with_columns

FINDINGS = ("importance.csv", "effects.csv", "intensity_by_type.csv", "relative_risk.csv")
RISK_COLUMNS = ("relative_risk", "low", "high")
_CYCLES = {
    "day": (24, "hours from midnight"),
    "week": (7, "days from Monday"),
    "year": (365.25, "days from 1 January"),
}


def importance_frame(posterior: Posterior, level: float) -> Any:
    found = importance(posterior, level)
    names = pd.Index(list(found), name="name")
    return pd.DataFrame(np.array(list(found.values())), names, ["importance", "low", "high"])


def effect_frame(posterior: Posterior, name: str, level: float) -> Any:
    """`attrs["unit"]` says what a cycle's values count."""
    values, band = effect(posterior, name, level)
    columns = dict(zip(("effect", "low", "high"), band, strict=True))
    covariate, unit = posterior.support.variables.get(name), ""
    shown: Any = values
    if covariate is None:
        window = posterior.window
        points = np.tile(window.low, (len(values), 1))
        points[:, window.names.index(name)] = values
        shown = points_frame(window, points)[name]
    elif covariate.classes is not None:
        shown = list(covariate.classes)
    elif covariate.cyclic and (periods := re.findall("|".join(_CYCLES), name)):
        length, unit = _CYCLES[periods[-1]]
        shown = (values * length).round(4)
    frame = with_columns(pd.DataFrame({name: shown}), columns, "value")
    frame.attrs["unit"] = unit
    return frame


def effects_figure(
    posterior: Posterior, ranked: Iterable[str], frame_of: Callable[[str], Any]
) -> Any:
    """The effects of the first of these covariates; of the coordinates if there are none."""
    from poisson_bart.plots.effects import MOST_EFFECTS, effect_figure

    covariates = posterior.support.variables
    names = [name for name in ranked if name in covariates or not covariates][:MOST_EFFECTS]
    classes = [name for name, one in covariates.items() if one.classes is not None]
    return effect_figure({name: frame_of(name) for name in names}, classes)


def _all_effects(posterior: Posterior, level: float) -> list[Any]:
    """A frame for each variable, all with the columns name, value, effect, low and high."""
    frames = []
    for name in variables_of(posterior):
        frame = effect_frame(posterior, name, level)
        frames.append(frame.set_axis(["value", *frame.columns[1:]], axis=1))
        frames[-1].insert(0, "name", name)
    return frames


def findings(
    posterior: Posterior, level: float, resolution: int | None, against: str | None
) -> Iterator[tuple[str, list[Any]]]:
    """Each file's name and its frames, which have the same columns.

    The risks are relative to the type `against`, or else to the commonest.
    """
    importance, effects, by_type, risks = FINDINGS
    if posterior.support.variables:
        yield importance, [importance_frame(posterior, level).reset_index()]
        yield effects, _all_effects(posterior, level)
    if len(types := types_of(posterior)) < 2:
        return
    grids = (grid_estimates(of_type(posterior, name), resolution, level) for name in types)
    frames = [_led_by(it.to_frame(), type=name) for name, it in zip(types, grids, strict=True)]
    yield by_type, frames
    (base,) = types_of(of_type(posterior, against or commonest_type(posterior)))
    points = grid_points(posterior, resolution)[2]
    frames = []
    for name in (name for name in types if name != base):
        band = zip(RISK_COLUMNS, relative_risk(posterior, name, base, points, level), strict=True)
        frame = points_frame(posterior.window, points, dict(band))
        frames.append(_led_by(frame, type=name, against=base))
    yield risks, frames


def _led_by(frame: Any, **labels: str) -> Any:
    frame = with_columns(frame, labels)
    return frame[[*labels, *frame.columns[: -len(labels)]]]
