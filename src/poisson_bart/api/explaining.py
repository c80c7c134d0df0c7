"""What a fit found about its covariates and coordinates, as data frames."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from poisson_bart.base import pd
from poisson_bart.diagnostics.intervals import Band
from poisson_bart.measures.effects import coefficients, effect, importance
from poisson_bart.posterior.coefficients import reference_classes
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.readers import CYCLES, cycle_of
from .tables import points_frame, with_columns


def _by_name(found: Mapping[str, Band], middle: str) -> Any:
    names = pd.Index(list(found), name="name")
    return pd.DataFrame(np.array(list(found.values())), names, [middle, "low", "high"])


def importance_frame(posterior: Posterior, level: float, *whose: Any) -> Any:
    """`whose` is a type, and one that it is set against."""
    return _by_name(importance(posterior, level, *whose), "importance")


def coefficient_frame(posterior: Posterior, level: float, *whose: Any) -> Any:
    """`attrs["reference"]` has the class that each term of classes is compared with."""
    frame = _by_name(coefficients(posterior, level, *whose), "estimate")
    frame.attrs["reference"] = reference_classes(posterior)
    return frame


def effect_frame(posterior: Posterior, name: str, level: float, *whose: Any) -> Any:
    """`attrs["unit"]` says what a cycle's values count."""
    values, band = effect(posterior, name, level, *whose)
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
    elif covariate.cyclic:
        length, unit = CYCLES[cycle_of(name)]
        shown = (values * length).round(4)
    frame = with_columns(pd.DataFrame({name: shown}), columns, "value")
    frame.attrs["unit"] = unit
    return frame


def effects_figure(
    posterior: Posterior, ranked: Iterable[str], frame_of: Callable[[str], Any], what: str
) -> Any:
    """The effects of the first of these covariates; of the coordinates if there are none."""
    from poisson_bart.plots.effects import MOST_EFFECTS, effect_figure

    covariates = posterior.support.variables
    names = [name for name in ranked if name in covariates or not covariates][:MOST_EFFECTS]
    classes = [name for name, one in covariates.items() if one.classes is not None]
    return effect_figure({name: frame_of(name) for name in names}, classes, what)
