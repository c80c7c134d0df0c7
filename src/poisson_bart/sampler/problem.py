"""From events and settings to what the chains of a fit share."""

import math
from dataclasses import dataclass

from poisson_bart.base.arrays import Floats
from poisson_bart.base.errors import InputError
from poisson_bart.domain.window import Window
from poisson_bart.sampler.count_tables import Counts, new_counts
from poisson_bart.sampler.learning import centred_beta, free_trees
from poisson_bart.sampler.moment_rule import moment_rule
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.support import Support, new_support, total_weight

PAPER_GAMMA, PAPER_DELTA = 0.98, 2.0


@dataclass(frozen=True)
class Problem:
    """`log_level` is the log leaf value of a constant fit."""

    settings: Settings
    counts: Counts
    support: Support
    log_level: float
    free_trees: int
    start: tuple[float, float, float, float]  # alpha, beta, gamma, delta


def pose(points: Floats, window: Window, settings: Settings) -> Problem:
    """Prepare events that lie in the window for resolved settings."""
    trees, grid = settings.number("trees"), settings.number("grid")
    counts = new_counts(window.cell_index(points, grid), grid)
    support = new_support(window.dimension, grid, window.cell_weights(grid), window.replicates)
    log_level = math.log(max(len(points), 1) / total_weight(support, grid)) / trees
    alpha, beta, free = settings.alpha, settings.beta, trees
    if settings.prior == "learned":
        alpha, free = alpha or float(trees), min(trees, free_trees(window.dimension))
        beta, gamma = beta or centred_beta(alpha, log_level), settings.gamma or 0.5
        if beta < 1e-100:
            raise InputError(f"alpha={alpha:g} is too small for the learned prior: give beta too")
    else:
        if alpha is None or beta is None:
            by_moments = moment_rule(points, window, trees, settings.binning)
            # With one of the two given, only the mean can be matched.
            mean = by_moments[0] / by_moments[1]
            alpha = alpha or (beta * mean if beta else by_moments[0])
            beta = beta or alpha / mean
        gamma = settings.gamma or PAPER_GAMMA
    delta = PAPER_DELTA if settings.delta is None else settings.delta
    return Problem(settings, counts, support, log_level, free, (alpha, beta, gamma, delta))
