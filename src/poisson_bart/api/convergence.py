"""Whether a fit's chains agree, in figures and in plain words."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.base.errors import LimitError
from poisson_bart.diagnostics.convergence import effective_draws, rank_rhat
from poisson_bart.measures.errors import uniform_points
from poisson_bart.posterior.posterior import Posterior

MOST_RHAT = 1.05
LEAST_EFFECTIVE_DRAWS = 100
_PROBES = 100
# R-hat at a single probe is noisy, so the verdict rests on the worst twentieth.
_WORST_SHARE = 0.05


class Convergence(NamedTuple):
    """Rank-normalised R-hat and bulk effective draws of the intensity at the probes."""

    converged: bool
    message: str
    rhat: float | None = None
    rhat_max: float | None = None
    effective_draws: float | None = None


def probe_points(posterior: Posterior) -> Floats:
    """Half at events, where peaks are, and the rest anywhere in the window."""
    events = posterior.points
    count = min(len(events), _PROBES // 2)
    probes = events[np.random.default_rng(0).choice(len(events), count, replace=False)]
    with suppress(LimitError):  # In a thread of a region, the events must do.
        probes = np.concatenate([probes, uniform_points(posterior.window, _PROBES - count, 0)])
    return probes


def judge_convergence(posterior: Posterior) -> Convergence:
    """Compare the chains, and the halves of each, at the probes."""
    draws = posterior.draws(probe_points(posterior))
    rhats, sizes = rank_rhat(draws), effective_draws(draws)
    if not (len(rhats) and np.isfinite(rhats).all() and np.isfinite(sizes).all()):
        return Convergence(
            False, "There are too few draws to tell if the chains have converged. Raise iterations."
        )
    rhat = float(np.quantile(rhats, 1 - _WORST_SHARE))
    size = float(np.quantile(sizes, _WORST_SHARE))
    figures = f"R-hat {rhat:.3f}, {size:,.0f} effective draws"
    converged = rhat <= MOST_RHAT and size >= LEAST_EFFECTIVE_DRAWS
    if converged:
        message = f"The chains have converged ({figures})."
    else:
        fault = "they disagree about" if rhat > MOST_RHAT else "they hold too few draws of"
        factor = max(4, round(2 * LEAST_EFFECTIVE_DRAWS / size))
        longer = factor * posterior.settings.number("iterations")
        message = (
            f"The chains have not converged: {fault} the intensity in part of the window "
            f"({figures}; we want at most {MOST_RHAT} and at least {LEAST_EFFECTIVE_DRAWS}). "
            "Another seed could give other estimates and intervals. "
            f"Fit again with more iterations, such as {longer}"
            + (", or with the fast moves." if posterior.settings.moves == "paper" else ".")
        )
    return Convergence(converged, message, rhat, float(rhats.max()), size)
