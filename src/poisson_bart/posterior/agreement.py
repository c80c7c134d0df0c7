"""How well a fit's chains agree about the intensity."""

from typing import NamedTuple

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.diagnostics.convergence import effective_draws, rank_rhat
from poisson_bart.posterior.posterior import Posterior

PROBES = 100
# R-hat at a single probe is noisy, so judgements rest on the worst twentieth.
WORST_SHARE = 0.05
MOST_RHAT = 1.05
LEAST_EFFECTIVE_DRAWS = 100


class Agreement(NamedTuple):
    """Rank-normalised R-hat and bulk effective draws at the probes; NaN with too few draws."""

    rhat: float
    rhat_max: float
    effective_draws: float


def probe_points(posterior: Posterior, probes: int = PROBES) -> Floats:
    """Half at events, where peaks are, and the rest anywhere in the window."""
    events, rng = posterior.points, np.random.default_rng(0)
    count = min(len(events), probes // 2)
    at_events = events[np.lexsort(events.T)[rng.choice(len(events), count, replace=False)]]
    return np.concatenate([at_events, posterior.anywhere(100 * PROBES, rng)[: probes - count]])


def measure_agreement(posterior: Posterior) -> Agreement:
    """Compare the chains, and the halves of each, at the probes."""
    draws = posterior.draws(probe_points(posterior))
    if not draws.size:
        return Agreement(np.nan, np.nan, np.nan)
    rhats, sizes = rank_rhat(draws), effective_draws(draws)
    worst = np.quantile(rhats, 1 - WORST_SHARE), rhats.max(), np.quantile(sizes, WORST_SHARE)
    return Agreement(*map(float, worst))
