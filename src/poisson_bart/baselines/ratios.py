"""Simple rivals for what is a ratio: a rate in unseen blocks, a risk, and a species' niche."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from poisson_bart.base import Floats, Ints, sums_by
from poisson_bart.domain import Classes, Window

BINS = {1: 1024, 2: 128, 3: 32}
INNER_FOLDS = 5
# Bandwidths in bins; and the events, as expected, that draw an estimate towards 1.
_WIDTHS, _PULLS = 12, (0.5, 4.0, 32.0)


class Masses(NamedTuple):
    points: Floats
    weights: Floats
    group: Ints  # those of one group are held out together


def kernel_axes(window: Window) -> list[int]:
    """All of up to three, and else those of the map."""
    return list(range(window.dimension) if window.dimension <= 3 else window.plane or (0,))


def kernel_ratio(window: Window, observed: Masses, expected: Masses) -> Callable[[Floats], Floats]:
    """Observed over expected events nearby (Nadaraya and Watson), shrunk towards 1.

    The bandwidth and the shrinkage are chosen by holding out the groups in turn.
    """
    axes = kernel_axes(window)
    bins, sides = BINS[len(axes)], (window.high - window.low)[axes]
    plane = [axes.index(axis) for axis in window.plane or ()]
    shape = np.ones(len(axes))
    if plane and sides[plane].max() < 20 * sides[plane].min():  # Else they are in unlike units.
        shape[plane] = sides[plane].min() / sides[plane]

    def cells(points: Floats) -> Ints:
        index = (window.to_unit(points)[:, axes] * bins).astype(int).clip(0, bins - 1)
        return np.ravel_multi_index(tuple(index.T), (bins,) * len(axes))

    def binned(masses: Masses) -> Floats:
        places = masses.group % INNER_FOLDS * bins ** len(axes) + cells(masses.points)
        sums = sums_by(places, masses.weights, INNER_FOLDS * bins ** len(axes))
        return sums.reshape(INNER_FOLDS, *[bins] * len(axes))

    grids, tried, gaps = np.array([binned(observed), binned(expected)]), [], np.arange(bins)
    for width in np.geomspace(0.7, bins, _WIDTHS):
        near = grids
        for own in width * shape:
            kernel = np.exp(-(((gaps[:, None] - gaps) / own) ** 2) / 2)
            near = np.moveaxis(near, 2, -1) @ kernel
        whole = near.sum(axis=1)
        for pull in _PULLS:
            above, below = np.maximum(whole[:, None] - near, 0) + pull
            score = (grids[0] * np.log(above / below) - grids[1] * above / below).sum()
            tried.append((score, ((whole[0] + pull) / (whole[1] + pull)).ravel()))
    best: Floats = max(tried, key=lambda pair: pair[0])[1]
    return lambda points: best.take(cells(points))


def quadratic_niche(
    presences: Floats, background: Floats, classes: Classes
) -> Callable[[Floats], Floats]:
    """The odds of a ridge logistic regression on each covariate and its square, or its classes."""
    rows = np.r_[presences, background]
    low, high, mean, spread = rows.min(axis=0), rows.max(axis=0), rows.mean(0), rows.std(0) + 1e-300

    def design(values: Floats) -> Floats:
        standard, columns = (values.clip(low, high) - mean) / spread, [np.full(len(values), 30.0)]
        for own, z, labels in zip(values.T, standard.T, classes, strict=True):
            columns += [own == k for k in range(len(labels))] if labels else [z, z**2 / 2]
        return np.column_stack(columns)

    terms, is_presence = design(rows), np.arange(len(rows)) < len(presences)

    def loss(slopes: Floats) -> tuple[float, Floats]:
        logs = terms @ slopes
        value = np.logaddexp(0, logs).sum() - logs[is_presence].sum() + slopes @ slopes / 2
        return value, (scipy.special.expit(logs) - is_presence) @ terms + slopes

    best = scipy.optimize.minimize(loss, np.zeros(terms.shape[1]), jac=True, method="L-BFGS-B").x
    return lambda values: np.exp(design(values) @ best)
