"""What a fit's rate does when one coordinate or covariate is changed and all the others are held.

A coordinate stands for what the covariates leave to the place: the field, and all cuts in space.
"""

from dataclasses import replace

import numpy as np

from poisson_bart.base import Bools, Floats, Ints
from poisson_bart.sampler.supports.features import COVARIATE
from .posterior import Posterior

POINTS, VALUES, LEAST_VALUES = 1_024, 64, 16
LEAST_RATE = 1e-300


def variables_of(posterior: Posterior) -> list[str]:
    """The names of the covariates, then of the coordinates."""
    return list(dict.fromkeys([*posterior.support.variables, *posterior.support.names]))


def log_effects(
    posterior: Posterior, name: str, points: Floats, averaged: int, most: int = VALUES
) -> tuple[Floats, Floats]:
    """At `most` so many values, the (value, draw) partial dependence over the first few points.

    It is averaged in logs, and in each draw its mean over all the points is 0.
    """
    observed, points = values_at(posterior, name, points), points[:averaged]
    values = _steps(posterior, name, observed, points)
    if most < min(len(values), VALUES):
        values = values[np.linspace(0, len(values) - 1, most).round().astype(int)]
    keys, table = posterior.keys(points), np.tile(values[:, None], len(points))
    changes, seen = log_changes(
        posterior, name, table, points, keys, rates_by_type(posterior, keys)
    )
    kept = seen.any(axis=1)
    values, logs = values[kept], _row_effects(changes[kept], seen[kept])
    nearest = np.searchsorted((values[1:] + values[:-1]) / 2, observed)
    logs -= np.bincount(nearest, minlength=len(values)) / len(nearest) @ logs
    return values, logs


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


def values_at(posterior: Posterior, name: str, points: Floats) -> Floats:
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
        reached = posterior.support.moved(moved)[1].reshape(VALUES, -1).any(axis=1).sum()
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


def rates_by_type(posterior: Posterior, keys: Ints) -> list[Floats]:
    """The (key, draw) rates of each type that is shown."""
    each = (replace(posterior, shown=(kind,)) for kind in posterior.shown)
    return [np.maximum(one.values(keys).reshape(len(keys), -1), LEAST_RATE) for one in each]


def log_changes(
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
        before = rates_by_type(posterior, keys)
    else:
        moved, before = np.tile(points, (len(table), 1)), rates
        moved[:, posterior.support.names.index(name)] = table.ravel()
        moved, seen = posterior.support.moved(moved)
        of_place = np.setdiff1d(np.arange(keys.shape[1]), list(columns))
        changed[np.ix_(seen, of_place)] = posterior.keys(moved[seen])[:, of_place]
    ratios, total = np.zeros((len(table), *rates[0].shape)), sum(rates)
    for rate, old, new in zip(rates, before, rates_by_type(posterior, changed), strict=True):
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
