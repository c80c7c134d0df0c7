"""The effect and the importance of each coordinate and covariate, with their intervals."""

import math
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.diagnostics.intervals import check_level
from poisson_bart.posterior.dependence import (
    log_changes,
    log_effects,
    rates_by_type,
    reference_points,
    values_at,
    variables_of,
)
from poisson_bart.posterior.posterior import Posterior

DRAWS, AVERAGED_POINTS = 800, 64


class Band(NamedTuple):
    """The posterior median and the ends of an interval with equal tails."""

    middle: Floats
    low: Floats
    high: Floats


def band_of(draws: Floats, level: float) -> Band:
    """Along the last axis. Equal tails give a ratio and its inverse the same interval."""
    return Band(*np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], axis=-1))


def importance(posterior: Posterior, level: float = 0.95) -> dict[str, Band]:
    """The root mean square change in log rate when a variable is shuffled among the points."""
    check_level(level)
    posterior, points = _thinned(posterior), reference_points(posterior)
    keys, found, means = posterior.keys(points), {}, {}
    rates = rates_by_type(posterior, keys)
    for name in variables_of(posterior):
        shuffled = np.random.default_rng(0).permutation(values_at(posterior, name, points))
        changes, seen = log_changes(posterior, name, shuffled[None], points, keys, rates)
        sizes = np.sqrt((changes[0] ** 2).sum(axis=0) / max(seen.sum(), 1))
        found[name] = band_of(np.where(sizes < 1e-12, 0, sizes), level)  # less is rounding
        means[name] = sizes.mean()
    return dict(sorted(found.items(), key=lambda item: (-item[1].middle, -means[item[0]])))


def effect(posterior: Posterior, name: str, level: float = 0.95) -> tuple[Floats, Band]:
    """Values of a variable, and the factor on the rate at each: Friedman's partial dependence.

    It is averaged in logs, and in each draw its geometric mean over the points is 1.
    """
    check_level(level)
    if name not in (names := variables_of(posterior)):
        raise InputError(f"the fit has no {name!r}; choose from {', '.join(names)}")
    posterior, points = _thinned(posterior), reference_points(posterior)
    values, logs = log_effects(posterior, name, points, AVERAGED_POINTS)
    return values, band_of(np.exp(logs), level)


def _thinned(posterior: Posterior) -> Posterior:
    step = math.ceil(posterior.chains * posterior.kept / DRAWS)
    return posterior.select(slice(None, None, step))
