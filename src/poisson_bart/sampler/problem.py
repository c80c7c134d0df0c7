"""From events and settings to what the chains share about one set of trees."""

import math
from dataclasses import dataclass

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.base.errors import InputError
from poisson_bart.domain.events import Events
from poisson_bart.domain.window import Window
from poisson_bart.sampler.count_tables import Counts, new_counts
from poisson_bart.sampler.learning import (
    SPARSE_ALPHA,
    SPARSE_DELTA,
    SPARSE_GAMMA,
    centred_beta,
    free_trees,
)
from poisson_bart.sampler.moment_rule import moment_rule
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.sites.tables import Sites
from poisson_bart.sampler.support import Support, new_support, total_weight

PAPER_GAMMA, PAPER_DELTA = 0.98, 2.0


@dataclass(frozen=True)
class Problem:
    """Trees on the boxes of a `support`, or on sites. `log_level` is a leaf's mean log value."""

    settings: Settings
    counts: Counts | Sites
    support: Support | None
    trees: int
    free_trees: int
    axes: int
    groups: Ints  # (dimension,) those of a group have one weight among the rules
    log_level: float
    start: tuple[float, float, float, float]  # alpha, beta, gamma, delta
    sparse: bool = False  # the prior wants a few large steps, and leaves the rest to a field


def pose(events: Events, window: Window, settings: Settings) -> Problem:
    """Trees on boxes, for exact events that lie in the window and resolved settings."""
    trees, grid, axes = settings.number("trees"), settings.number("grid"), window.dimension
    counts = new_counts(window.cell_index(events.points, grid), grid, events.counts)
    support = new_support(axes, grid, window.cell_weights(grid), window.replicates)
    # A field comes with a level of its own.
    mean = max(events.total, 1) / total_weight(support, grid)
    log_level = 0.0 if settings.has_field else math.log(mean) / trees
    if settings.prior == "learned":
        start, free = (
            _learned_start(settings, log_level, settings.has_field),
            min(trees, free_trees(axes)),
        )
    else:
        points = events.one_by_one(window, np.random.default_rng(0)).points
        start, free = _paper_start(points, window, settings), trees
    return Problem(
        settings,
        counts,
        support,
        trees,
        free,
        axes,
        np.arange(axes),
        log_level,
        start,
        settings.has_field,
    )


def pose_on_sites(
    sites: Sites, groups: Ints, trees: int, axes: int, settings: Settings, sparse: bool = False
) -> Problem:
    start = _learned_start(settings, 0.0, sparse)
    return Problem(settings, sites, None, trees, trees, axes, groups, 0.0, start, sparse)


def _delta(settings: Settings) -> float:
    return PAPER_DELTA if settings.delta is None else settings.delta


def _learned_start(
    settings: Settings, log_level: float, sparse: bool
) -> tuple[float, float, float, float]:
    alpha = settings.alpha or (SPARSE_ALPHA if sparse else float(settings.number("trees")))
    beta = settings.beta or centred_beta(alpha, log_level)
    if beta < 1e-100:
        raise InputError(f"alpha={alpha:g} is too small for the learned prior: give beta too")
    if sparse and settings.gamma is None and settings.delta is None:
        return alpha, beta, SPARSE_GAMMA, SPARSE_DELTA
    return alpha, beta, settings.gamma or (SPARSE_GAMMA if sparse else 0.5), _delta(settings)


def _paper_start(
    points: Floats, window: Window, settings: Settings
) -> tuple[float, float, float, float]:
    alpha, beta = settings.alpha, settings.beta
    if alpha is None or beta is None:
        by_moments = moment_rule(points, window, settings.number("trees"), settings.binning)
        # With one of the two given, only the mean can be matched.
        mean = by_moments[0] / by_moments[1]
        alpha = alpha or (beta * mean if beta else by_moments[0])
        beta = beta or alpha / mean
    return alpha, beta, settings.gamma or PAPER_GAMMA, _delta(settings)
