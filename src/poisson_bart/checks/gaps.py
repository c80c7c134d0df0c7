"""Time rescaling: measured in expected events, a Poisson process's gaps are exponential."""

import numpy as np
from scipy import special

from poisson_bart.posterior.posterior import Posterior
from .outcome import Curve, Outcome, judged, pooled

NAME = "Time rescaling"
MOST_GAPS = 1_000


def check_gaps(posterior: Posterior, rng: np.random.Generator) -> tuple[Outcome, Curve]:
    """Kolmogorov and Smirnov's test of 1 - exp(-gap), with the p-value averaged over draws."""
    times = np.sort(posterior.points[:, 0])
    count = min(len(times) - 1, MOST_GAPS)
    first = rng.choice(len(times) - 1, count, replace=False)
    boxes = np.column_stack([times[first], times[first + 1]])[:, None]
    shares = np.sort(-np.expm1(-pooled(posterior.expected_counts(boxes))), axis=1)
    middles = (np.arange(count) + 0.5) / count
    distances = np.abs(shares - middles).max(axis=1) + 0.5 / count
    root = np.sqrt(count) + 0.12 + 0.11 / np.sqrt(count)  # Stephens's, good from a few gaps on
    too_even = shares.var(axis=1).mean() < 1 / 12 and shares.mean() > 0.5
    outcome = judged(
        NAME,
        special.kolmogorov(root * distances).mean(),
        "The gaps between events are as irregular as those of a Poisson process.",
        "Events are spaced more evenly than in a Poisson process, as if each kept the next away. "
        "The rate still describes them, but its intervals may be too wide."
        if too_even
        else "Events come closer together than in a Poisson process, in bursts or at the same "
        "recorded time. The rate still describes them, but its intervals may be too narrow.",
    )
    across = np.linspace(0, 1, 101)
    below = np.searchsorted(np.sort(shares, axis=None), across, "right") / shares.size
    margin = special.kolmogi(0.05) / root
    return outcome, Curve(across, below, across, *np.clip([across - margin, across + margin], 0, 1))
