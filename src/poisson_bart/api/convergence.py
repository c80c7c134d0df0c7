"""Whether a fit's chains agree, in figures and in plain words."""

from typing import NamedTuple

import numpy as np

from poisson_bart.posterior.agreement import LEAST_EFFECTIVE_DRAWS, MOST_RHAT, measure_agreement
from poisson_bart.posterior.posterior import Posterior


class Convergence(NamedTuple):
    """Rank-normalised R-hat and bulk effective draws of the intensity at the probes."""

    converged: bool
    message: str
    rhat: float | None = None
    rhat_max: float | None = None
    effective_draws: float | None = None


def judge_convergence(posterior: Posterior) -> Convergence:
    """The verdict on the chains' agreement."""
    rhat, rhat_max, size = measure_agreement(posterior)
    if not np.isfinite([rhat_max, size]).all():
        return Convergence(
            False, "There are too few draws to tell if the chains have converged. Raise iterations."
        )
    figures = f"R-hat {rhat:.3f}, {size:,.0f} effective draws"
    converged = rhat <= MOST_RHAT and size >= LEAST_EFFECTIVE_DRAWS
    if converged:
        message = f"The chains have converged ({figures})."
    else:
        parts = "they" if posterior.chains > 1 else "the halves of the chain"
        fault = f"{parts} disagree about" if rhat > MOST_RHAT else "they hold too few draws of"
        factor = max(4, round(2 * LEAST_EFFECTIVE_DRAWS / size))
        longer = factor * posterior.settings.number("iterations")
        message = (
            f"The chains have not converged: {fault} the intensity in part of the window "
            f"({figures}; we want at most {MOST_RHAT} and at least {LEAST_EFFECTIVE_DRAWS}). "
            "Another seed could give other estimates and intervals. "
            f"Fit again with a larger budget or more iterations, such as {longer}"
            + (", or with the fast moves." if posterior.settings.moves == "paper" else ".")
        )
    return Convergence(converged, message, rhat, rhat_max, size)
