"""How well a fit's chains agree about the intensity, in figures and in plain words."""

import math
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.diagnostics.convergence import effective_draws, rank_rhat
from .posterior import Posterior

PROBES = 100
# R-hat at a single probe is noisy, so judgements rest on the worst twentieth.
WORST_SHARE = 0.05
MOST_RHAT, LEAST_EFFECTIVE_DRAWS = 1.05, 100
SETTLED_RHAT, SETTLED_DRAWS = 1.01, 400


class Diagnostics(NamedTuple):
    """Rank-normalised R-hat and bulk effective draws at the probes; None with too few draws."""

    converged: bool
    message: str
    rhat: float | None = None
    rhat_max: float | None = None
    effective_draws: float | None = None

    @property
    def settled(self) -> bool:
        """Whether they give no reason to go on."""
        rhat, size = self.rhat or 0, self.effective_draws or math.inf
        return rhat <= SETTLED_RHAT and size >= SETTLED_DRAWS


def probe_points(posterior: Posterior, probes: int = PROBES) -> Floats:
    """Half at events, where peaks are, and the rest anywhere on the support."""
    events, rng = posterior.points, np.random.default_rng(0)
    count = min(len(events), probes // 2)
    at_events = events[np.lexsort(events.T)[rng.choice(len(events), count, replace=False)]]
    return np.r_[at_events, posterior.support.anywhere(100 * PROBES, rng)[: probes - count]]


def diagnose(posterior: Posterior) -> Diagnostics:
    """Compare the chains, and the halves of each, at the probes."""
    draws = posterior.draws(probe_points(posterior))
    rhats, sizes = (
        (rank_rhat(draws), effective_draws(draws)) if draws.size else np.full((2, 1), np.nan)
    )
    if not np.isfinite([rhats, sizes]).all():
        message = "There are too few draws to tell if the chains have converged. Raise iterations."
        return Diagnostics(False, message)
    worst = np.quantile(rhats, 1 - WORST_SHARE), rhats.max(), np.quantile(sizes, WORST_SHARE)
    rhat, rhat_max, size = map(float, worst)
    figures = f"R-hat {rhat:.3f}, {size:,.0f} effective draws"
    if converged := rhat <= MOST_RHAT and size >= LEAST_EFFECTIVE_DRAWS:
        message = f"The chains have converged ({figures})."
    else:
        parts = "they" if posterior.chains > 1 else "the halves of the chain"
        fault = f"{parts} disagree about" if rhat > MOST_RHAT else "they hold too few draws of"
        factor = max(4, round(2 * LEAST_EFFECTIVE_DRAWS / size))
        longer = factor * posterior.settings.number("iterations")
        budget = math.ceil(4 * posterior.support.pace.budget(posterior.settings))
        message = (
            f"The chains have not converged: {fault} the intensity in part of the window "
            f"({figures}; we want at most {MOST_RHAT} and at least {LEAST_EFFECTIVE_DRAWS}). "
            "Another seed could give other estimates and intervals. "
            f"Fit again with a larger budget, such as {budget}, in a run of open length, "
            f"or with more iterations, such as {longer}"
            + (", or with the fast moves." if posterior.settings.moves == "paper" else ".")
        )
    return Diagnostics(converged, message, rhat, rhat_max, size)
