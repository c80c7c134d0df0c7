"""One type of event, and the ratio of its rate to that of another."""

from typing import Any

import numpy as np

from poisson_bart.base.arrays import Floats, distinct_rows
from poisson_bart.base.errors import InputError
from poisson_bart.base.threads import in_parallel
from poisson_bart.diagnostics.intervals import check_level
from poisson_bart.measures.effects import LEAST_RATE, Band, band_of
from poisson_bart.posterior.factored import FactoredPosterior
from poisson_bart.posterior.posterior import Posterior


def types_of(posterior: Posterior) -> tuple[str, ...]:
    """The types whose sum the posterior stands for; none if the events have no types."""
    names = posterior.events.type_names
    shown = posterior.shown if names and isinstance(posterior, FactoredPosterior) else ()
    return tuple(names[kind] for kind in shown)


def of_type(posterior: Posterior, name: Any) -> Posterior:
    """Types are named by text, so the number 1 finds the type "1"."""
    names = types_of(posterior)
    if not (names and isinstance(posterior, FactoredPosterior)):
        raise InputError("this fit has no types; name their column with `types` when fitting")
    text = str(int(name) if isinstance(name, float) and name.is_integer() else name)
    if (text := " ".join(text.split())) not in names:
        raise InputError(f"the fit has no type {name!r}; choose from {', '.join(names)}")
    return posterior.of_type(posterior.events.type_names.index(text))


def commonest_type(posterior: Posterior) -> str:
    return max(types_of(posterior), key=lambda name: of_type(posterior, name).events.total)


def relative_risk(
    posterior: Posterior, a: Any, b: Any, points: Floats, level: float, normalised: bool = False
) -> Band:
    """The rate of `a` over that of `b`, draw by draw; each over its total if `normalised`."""
    check_level(level)
    top, bottom = of_type(posterior, a), of_type(posterior, b)
    scale = bottom.expected_count() / top.expected_count() if normalised else 1.0
    keys, inverse = distinct_rows(posterior.keys(points))

    def band(part: slice) -> Floats:
        above, below = (np.maximum(one.values(keys[part]), LEAST_RATE) for one in (top, bottom))
        return np.array(band_of((above / below * scale).reshape(len(above), -1), level))

    table = np.hstack([np.empty((3, 0)), *in_parallel(band, posterior.slices(len(keys)))])
    return Band(*table[:, inverse])
