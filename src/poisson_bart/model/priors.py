"""The priors that settings stand for. docs/model.md gives the reasons."""

import math

import numpy as np

from poisson_bart.base import Floats, InputError, Ints
from poisson_bart.domain import Events, Window
from poisson_bart.options.settings import Settings
from poisson_bart.sampler.supports.tiling import Tiling
from poisson_bart.sampler.trees.draws import PARAMETERS
from poisson_bart.sampler.trees.learning import COARSE_ALPHA, SPARSE_ALPHA, centred_beta
from poisson_bart.sampler.trees.priors import TreePrior
from .moment_rule import moment_rule

INTERCEPT_SHAPE = 0.5
PAPER_GAMMA, PAPER_DELTA = 0.98, 2.0
SPARSE_GAMMA, SPARSE_DELTA = 0.1, 0.75
# The chance that such trees have any split at all.
SPLIT_CHANCE = 0.15
MOST_FOR_REPEATS = 20.0
# Beside linear terms the intercept is the rate at a usual event, which may be far above average.
# So its prior is all but flat in the log.
SHAPE_BESIDE_TERMS = 1e-6


def intercept_prior(
    events: Floats, exposure: Floats | float, has_terms: bool = False
) -> tuple[float, Floats]:
    """The shape and (type,) rates of a wide Gamma whose mean is the intercept of a constant fit."""
    shape = SHAPE_BESIDE_TERMS if has_terms and events.all() else INTERCEPT_SHAPE
    return shape, shape * exposure / np.maximum(events, 1.0)


def free_trees(dimensions: int) -> int:
    """How many trees on boxes may combine dimensions; the joint partition grows steeply."""
    return 20 if dimensions <= 2 else 8 if dimensions == 3 else 4


def least_delta(dimensions: int) -> float:
    """Below this, trees that the events do not restrain would grow very large."""
    return 0.5 if dimensions <= 2 else 1.0


def learned_prior(
    settings: Settings,
    groups: Ints,
    free: int,
    dimensions: int,
    sparse: bool,
    log_mean: float = 0,
    is_coarse: bool = False,
) -> TreePrior:
    """Parameters that the settings give stay fixed, and so do a sparse prior's gamma and delta.

    It `is_coarse` if the counts belong to areas or periods within which the covariates vary.
    """
    median = COARSE_ALPHA if is_coarse else SPARSE_ALPHA * sparse
    alpha = settings.alpha or median or float(max(settings.number("trees"), 1))
    beta = settings.beta or centred_beta(alpha, log_mean)
    if beta < 1e-100:
        raise InputError(f"alpha={alpha:g} is too small for the learned prior: give beta too")
    gamma = settings.gamma or (SPARSE_GAMMA if sparse else 0.5)
    usual_delta = SPARSE_DELTA if sparse and not settings.gamma else PAPER_DELTA
    start = alpha, beta, gamma, usual_delta if settings.delta is None else settings.delta
    left_open = [
        name for name in PARAMETERS[: 2 if sparse else 4] if getattr(settings, name) is None
    ]
    learned = frozenset([*left_open, "weights"])
    return TreePrior(
        start, learned, groups, free, least_delta(dimensions), float(log_mean), sparse, median
    )


def with_rare_splits(prior: TreePrior, tiling: Tiling, settings: Settings) -> TreePrior:
    """Most rates have no steps, but one that has any may have several."""
    if not prior.sparse or settings.gamma or not tiling.trees:
        return prior
    odds = (1 - prior.start[2]) ** -tiling.trees - 1
    return prior._replace(
        most_for_repeats=MOST_FOR_REPEATS * (len(tiling.axes) > 1),
        slanted=tuple(n for n, one in enumerate(tiling.features) if not one.name),
        log_any_split=min(math.log(SPLIT_CHANCE / (1 - SPLIT_CHANCE) / odds), 0.0),
    )


def paper_prior(settings: Settings, events: Events, window: Window, log_mean: float) -> TreePrior:
    alpha, beta, trees = settings.alpha, settings.beta, settings.number("trees")
    if alpha is None or beta is None:
        points = events.one_by_one(window, np.random.default_rng(0)).points
        by_moments = moment_rule(points, window, trees, settings.binning)
        # With one of the two given, only the mean can be matched.
        mean = by_moments[0] / by_moments[1]
        alpha = alpha or (beta * mean if beta else by_moments[0])
        beta = beta or alpha / mean
    delta = PAPER_DELTA if settings.delta is None else settings.delta
    start = alpha, beta, settings.gamma or PAPER_GAMMA, delta
    return TreePrior(start, frozenset(), np.arange(window.dimension), trees, 0.0, log_mean)
