"""What a fit's rate does when one coordinate or covariate is changed and all the others are held.

A coordinate stands for what the covariates leave to the place: the field, and all cuts in space.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, Ints
from poisson_bart.diagnostics.intervals import check_level
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.sampler.supports.features import COVARIATE

DRAWS = 200
POINTS, AVERAGED_POINTS, VALUES, LEAST_VALUES = 1_024, 64, 64, 16
LEAST_RATE = 1e-300


class Band(NamedTuple):
    """The posterior median and the ends of an interval with equal tails."""

    middle: Floats
    low: Floats
    high: Floats


def band_of(draws: Floats, level: float) -> Band:
    """Along the last axis. Equal tails give a ratio and its inverse the same interval."""
    return Band(*np.quantile(draws, [0.5, (1 - level) / 2, (1 + level) / 2], axis=-1))


def variables_of(posterior: Posterior) -> list[str]:
    """The names of the covariates, then of the coordinates."""
    return list(dict.fromkeys([*posterior.support.variables, *posterior.support.names]))


def importance(posterior: Posterior, level: float = 0.95) -> dict[str, Band]:
    """The root mean square change in log rate when a variable is shuffled among the points."""
    check_level(level)
    posterior, points = _thinned(posterior), reference_points(posterior)
    keys, found, means = posterior.keys(points), {}, {}
    rates = _rates(posterior, keys)
    for name in variables_of(posterior):
        shuffled = np.random.default_rng(0).permutation(_values_at(posterior, name, points))
        changes, seen = _log_changes(posterior, name, shuffled[None], points, keys, rates)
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
    observed, points = _values_at(posterior, name, points), points[:AVERAGED_POINTS]
    values = _steps(posterior, name, observed, points)
    keys, table = posterior.keys(points), np.tile(values[:, None], len(points))
    changes, seen = _log_changes(posterior, name, table, points, keys, _rates(posterior, keys))
    kept = seen.any(axis=1)
    values, logs = values[kept], _row_effects(changes[kept], seen[kept])
    nearest = np.searchsorted((values[1:] + values[:-1]) / 2, observed)
    logs -= np.bincount(nearest, minlength=len(values)) / len(nearest) @ logs
    return values, band_of(np.exp(logs), level)


def reference_points(posterior: Posterior) -> Floats:
    """Events and points anywhere in the window, in turn. The first few are a sample of both."""
    rng, half = np.random.default_rng(0), POINTS // 2
    anywhere = posterior.points[:0]
    for size in (4 * half, 64 * half, 2048 * half):
        if len(anywhere) < half:
            tried = posterior.support.anywhere(size, rng)
            anywhere = tried[posterior.support.is_seen(tried)][:half]
    order = np.lexsort(posterior.points.T)
    running = np.cumsum(posterior.weights[order])
    events = anywhere
    if posterior.events.total:
        chosen = np.searchsorted(running, (rng.permutation(half) + 0.5) / half * running[-1])
        events = posterior.points[order[chosen]]
    halves = [np.resize(each if len(each) else events, events.shape) for each in (events, anywhere)]
    return np.stack(halves, axis=1).reshape(-1, events.shape[1])


def _thinned(posterior: Posterior) -> Posterior:
    step = math.ceil(posterior.chains * posterior.kept / DRAWS)
    return posterior.select(slice(None, None, step))


def _values_at(posterior: Posterior, name: str, points: Floats) -> Floats:
    if covariate := posterior.support.variables.get(name):
        return covariate.at(points)
    return points[:, posterior.window.names.index(name)]


def _steps(posterior: Posterior, name: str, observed: Floats, points: Floats) -> Floats:
    """Every class or distinct value if they are few; else half even and half at quantiles."""
    covariate = posterior.support.variables.get(name)
    if covariate is None:
        axis = posterior.window.names.index(name)
        centres, moved = posterior.window.centres(axis, VALUES), np.tile(points, (VALUES, 1))
        moved[:, axis] = np.repeat(centres, len(points))
        reached = posterior.support.is_seen(moved).reshape(VALUES, -1).any(axis=1).sum()
        # Even steps can miss small plots or short periods.
        return centres if reached >= LEAST_VALUES else np.unique(points[:, axis])
    if covariate.classes is not None:
        return np.arange(len(covariate.classes), dtype=np.float64)
    if len(distinct := np.unique(observed)) <= VALUES:
        return distinct
    if covariate.cyclic:
        return (np.arange(VALUES) + 0.5) / VALUES
    shares = (np.arange(VALUES // 2) + 0.5) / (VALUES // 2)
    return np.union1d(
        np.linspace(distinct[0], distinct[-1], len(shares)), np.quantile(observed, shares)
    )


def _rates(posterior: Posterior, keys: Ints) -> list[Floats]:
    """The (key, draw) rates of each type that is shown."""
    each = (replace(posterior, shown=(kind,)) for kind in posterior.shown)
    return [np.maximum(one.values(keys).reshape(len(keys), -1), LEAST_RATE) for one in each]


def _log_changes(
    posterior: Posterior, name: str, table: Floats, points: Floats, keys: Ints, rates: list[Floats]
) -> tuple[Floats, Bools]:
    """The (row, point, draw) changes in log rate if the points took each row's values.

    Also whether the point is then still where events can be seen; if not, its change is 0.
    """
    changed, seen = np.tile(keys, (len(table), 1)), np.ones(table.size, np.bool_)
    features = [one for partition in posterior.support.partitions for one in partition.columns]
    columns = {place: one for place, one in enumerate(features) if one and one.kind == COVARIATE}
    if name in posterior.support.variables:
        for column, feature in columns.items():
            if feature.name == name:
                changed[:, column] = feature.bin_of(table.ravel())
        parts = (one.part_on(name) for one in posterior.components)
        posterior = replace(posterior, components=tuple(filter(None, parts)))
        before = _rates(posterior, keys)
    else:
        moved, before = np.tile(points, (len(table), 1)), rates
        moved[:, posterior.support.names.index(name)] = table.ravel()
        seen = posterior.support.is_seen(moved)
        of_place = np.setdiff1d(np.arange(keys.shape[1]), list(columns))
        changed[np.ix_(seen, of_place)] = posterior.keys(moved[seen])[:, of_place]
    ratios, total = np.zeros((len(table), *rates[0].shape)), sum(rates)
    for rate, old, new in zip(rates, before, _rates(posterior, changed), strict=True):
        ratios += new.reshape(ratios.shape) / old * (rate / total)
    return np.log(np.maximum(ratios, LEAST_RATE, out=ratios), out=ratios), seen.reshape(table.shape)


def _row_effects(changes: Floats, seen: Bools) -> Floats:
    """The rows' terms in the least squares fit of rows plus points, up to a constant.

    Where every point is seen these are the rows' means. In a region, a plain mean would mistake
    which points can move to a value for the effect of that value.
    """
    if seen.all():
        return changes.mean(axis=1)
    shares = seen / np.maximum(seen.sum(axis=0), 1)
    normal = np.diag(seen.sum(axis=1)) - shares @ seen.T
    return np.linalg.lstsq(normal, changes.sum(axis=1) - shares @ changes.sum(axis=0), 1e-9)[0]
