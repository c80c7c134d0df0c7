"""One type of event, and the ratio of its rate to that of another."""

from typing import Any

import numpy as np

from poisson_bart.base import Floats, distinct_rows, in_parallel
from poisson_bart.diagnostics.intervals import check_level
from poisson_bart.domain import find_type
from poisson_bart.posterior.dependence import LEAST_RATE
from poisson_bart.posterior.posterior import Posterior
from .effects import Band, band_of


def types_of(posterior: Posterior) -> tuple[str, ...]:
    """The types whose sum the posterior stands for; none if the events have no types."""
    return tuple(posterior.type_names[kind] for kind in posterior.shown if posterior.type_names)


def of_type(posterior: Posterior, name: Any) -> Posterior:
    return posterior.of_type(posterior.type_names.index(find_type(types_of(posterior), name)))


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
