"""The effect and the importance of each coordinate and covariate, with their intervals.

With a `type` they are those on its rate, and `against` another those on its relative risk.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.diagnostics.intervals import Band, band_of, check_level
from poisson_bart.posterior.coefficients import coefficient_draws
from poisson_bart.posterior.dependence import (
    log_changes,
    log_effects,
    rates_by_type,
    reference_points,
    values_at,
    variables_of,
)
from poisson_bart.posterior.posterior import Posterior
from .risk import compared

DRAWS, AVERAGED_POINTS = 800, 64


def importance(
    posterior: Posterior, level: float = 0.95, type: Any = None, against: Any = None
) -> dict[str, Band]:
    """The root mean square change in log rate when a variable is shuffled among the points."""
    check_level(level)
    sides = compared(_thinned(posterior), type, against)
    points, found, means = reference_points(sides[0]), {}, {}
    keys = posterior.keys(points)
    rates = [rates_by_type(one, keys) for one in sides]
    for name in variables_of(posterior):
        shuffled = np.random.default_rng(0).permutation(values_at(posterior, name, points))
        each = zip(sides, rates, strict=True)
        changes = [log_changes(one, name, shuffled[None], points, keys, own) for one, own in each]
        squares = _contrast([own[0] for own, _ in changes]) ** 2
        sizes = np.sqrt(squares.sum(axis=0) / max(changes[0][1].sum(), 1))
        found[name] = band_of(np.where(sizes < 1e-12, 0, sizes), level)  # less is rounding
        means[name] = sizes.mean()
    return dict(sorted(found.items(), key=lambda item: (-item[1].middle, -means[item[0]])))


def effect(
    posterior: Posterior, name: str, level: float = 0.95, type: Any = None, against: Any = None
) -> tuple[Floats, Band]:
    """Values of a variable, and the factor on the rate at each: Friedman's partial dependence.

    It is averaged in logs, and in each draw its geometric mean over the points is 1.
    """
    check_level(level)
    if name not in (names := variables_of(posterior)):
        raise InputError(f"the fit has no {name!r}; choose from {', '.join(names)}")
    sides = compared(_thinned(posterior), type, against)
    points = reference_points(sides[0])
    values, logs = zip(
        *(log_effects(one, name, points, AVERAGED_POINTS) for one in sides), strict=True
    )
    return values[0], band_of(np.exp(_contrast(logs)), level)


def coefficients(
    posterior: Posterior, level: float, type: Any = None, against: Any = None
) -> dict[str, Band]:
    """Of the linear terms, on the log scale."""
    check_level(level)
    sides = list(map(coefficient_draws, compared(posterior, type, against)))
    if not sides[0]:
        raise InputError("this fit has no coefficients: name the covariates that get one in linear")
    return {
        name: band_of(_contrast([one[name].ravel() for one in sides]), level) for name in sides[0]
    }


def _contrast(logs: Sequence[Floats]) -> Floats:
    """Of a rate, or of the two sides of a risk."""
    return logs[0] - sum(logs[1:])


def _thinned(posterior: Posterior) -> Posterior:
    step = math.ceil(posterior.chains * posterior.kept / DRAWS)
    return posterior.select(slice(None, None, step))
