"""What a fit found about its covariates, coordinates and types, as data frames."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from poisson_bart.api.tables import points_frame
from poisson_bart.base.arrays import Floats
from poisson_bart.measures.effects import covariates_of, effect, importance, variables_of
from poisson_bart.measures.risk import relative_risk
from poisson_bart.posterior.posterior import Posterior

RISK_COLUMNS = ("relative_risk", "low", "high")
_CYCLES = {
    "day": (24, "hours from midnight"),
    "week": (7, "days from Monday"),
    "year": (365.25, "days from 1 January"),
}


def importance_frame(posterior: Posterior, level: float) -> Any:
    import pandas as pd

    found = importance(posterior, level)
    names = pd.Index(list(found), name="name")
    return pd.DataFrame(np.array(list(found.values())), names, ["importance", "low", "high"])


def effect_frame(posterior: Posterior, name: str, level: float) -> Any:
    """`attrs["unit"]` says what a cycle's values count."""
    import pandas as pd

    values, band = effect(posterior, name, level)
    columns = dict(zip(("effect", "low", "high"), band, strict=True))
    window, covariate, unit = posterior.window, covariates_of(posterior).get(name), ""
    shown: Any = values
    if covariate is None:
        points = np.tile(window.low, (len(values), 1))
        points[:, window.names.index(name)] = values
        shown = points_frame(window, points)[name]
    elif covariate.classes is not None:
        shown = list(covariate.classes)
    elif covariate.cyclic and (periods := re.findall("|".join(_CYCLES), name)):
        length, unit = _CYCLES[periods[-1]]
        shown = (values * length).round(4)
    frame = pd.DataFrame({f"{name} (value)" if name in columns else name: shown, **columns})
    frame.attrs["unit"] = unit
    return frame


def effects_figure(
    posterior: Posterior, ranked: Iterable[str], frame_of: Callable[[str], Any]
) -> Any:
    """The effects of the first of these covariates; of the coordinates if there are none."""
    from poisson_bart.plots.effects import MOST_EFFECTS, effect_figure

    covariates = covariates_of(posterior)
    names = [name for name in ranked if name in covariates or not covariates][:MOST_EFFECTS]
    classes = [name for name, one in covariates.items() if one.classes is not None]
    return effect_figure({name: frame_of(name) for name in names}, classes)


def risk_frame(posterior: Posterior, a: Any, b: Any, points: Floats, level: float) -> Any:
    band = relative_risk(posterior, a, b, points, level)
    return points_frame(posterior.window, points, dict(zip(RISK_COLUMNS, band, strict=True)))


def all_effects(posterior: Posterior, level: float) -> list[Any]:
    """A frame for each variable, all with the columns name, value, effect, low and high."""
    frames = []
    for name in variables_of(posterior):
        frame = effect_frame(posterior, name, level)
        frames.append(frame.set_axis(["value", *frame.columns[1:]], axis=1))
        frames[-1].insert(0, "name", name)
    return frames
