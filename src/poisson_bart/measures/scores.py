"""Scores that need no truth: penalised likelihoods, and predictions of held-out events."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import Estimate
from .exceedance import average_rate
from .quadrats import Quadrats
from .splits import Split

if TYPE_CHECKING:
    from poisson_bart.posterior.posterior import Posterior


class FitScores(NamedTuple):
    """Posterior means of the log-likelihood, the joint cells and the leaves; and D_g and D_l."""

    log_likelihood: float
    k_g: float
    k_l: float
    d_g: float
    d_l: float


class PartitionScores(NamedTuple):
    """One partition's term of D_LPO: as published, and with the intensity scaled to its size."""

    d_lpo: float
    d_lpo_scaled: float


class CountScores(NamedTuple):
    """The mean ranked probability score, and the root standardised mean square error."""

    rps: float
    rsmse: float


def fit_scores(posterior: "Posterior") -> FitScores:
    """In-sample scores, for the window mapped onto the unit cube."""
    shift = len(posterior.points) * float(np.log(posterior.window.box_volume))
    log_likelihood = float(posterior.log_likelihood().mean()) + shift
    cells = float(posterior.in_window.joint_cells(posterior).mean())
    leaves = float(posterior.leaves().sum(axis=-1).mean())
    # The leaves do not count a field's freedom.
    d_l = np.nan if posterior.settings.has_field else 2 * (log_likelihood - leaves)
    return FitScores(log_likelihood, cells, leaves, 2 * (log_likelihood - cells), d_l)


def partition_scores(posterior: "Posterior", split: Split) -> PartitionScores:
    """The log predictive density of `split.test`, under a posterior fitted to `split.train`."""
    shift = len(split.test) * float(np.log(posterior.window.box_volume))

    def log_mean_likelihood(scale: float) -> float:
        values = posterior.log_likelihood(split.test, scale=scale)
        return float(np.logaddexp.reduce(values, axis=None) - np.log(values.size)) + shift

    return PartitionScores(log_mean_likelihood(1.0), log_mean_likelihood(split.scale))


def log_score(estimate: Estimate, split: Split) -> float:
    """The log-likelihood of `split.test` under the scaled estimate, in the user's units.

    It is minus infinity if an event falls where the estimate is zero.
    """
    window = estimate.window
    score = -split.scale * float(estimate.counts(window.bounds[None])[0])
    if len(split.test):
        with np.errstate(divide="ignore"):
            log_rates = np.log(split.scale * estimate.intensity(split.test))
        score += float(np.sum(log_rates + window.log_exposure(split.test)))
    return score


def event_gains(estimate: Estimate, split: Split, events: int | None = None) -> Floats:
    """Terms, one for each held-out event, that sum to `log_score` less that of a constant.

    If there are fewer `events`, the test points are several places for them all, in turn.
    """
    window, fitted = estimate.window, len(split.train)
    surplus = split.scale * (estimate.counts(window.bounds[None])[0] - fitted)
    rates = estimate.intensity(split.test).reshape(-1, events or len(split.test)).mean(axis=0)
    return np.log(rates / average_rate(fitted, window)) - surplus / len(rates)


def count_scores(estimate: Estimate, split: Split, quadrats: Quadrats) -> CountScores:
    """How well an estimate from `split.train` foretells the quadrat counts of `split.test`."""
    expected = split.scale * estimate.counts(quadrats.boxes)
    return forecast_scores(expected, quadrats.observed(split.test))


def forecast_scores(expected: Floats, observed: Floats) -> CountScores:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        standardised = np.where(observed == expected, 0, (expected - observed) ** 2 / expected)
    rps = ranked_probability_score(expected, observed).mean()
    return CountScores(float(rps), float(np.sqrt(standardised.mean())))


def ranked_probability_score(means: Floats, counts: Floats) -> Floats:
    """The RPS of Poisson forecasts, with no sum cut short.

    For independent draws X and X' of the forecast it is E|X - count| - E|X - X'| / 2, and both
    terms have closed forms.
    """
    from scipy import special

    mass = np.exp(special.xlogy(counts, means) - means - special.gammaln(counts + 1))
    miss = (counts - means) * (2 * special.pdtr(counts, means) - 1) + 2 * means * mass
    return miss - means * (special.i0e(2 * means) + special.i1e(2 * means))


def crps(draws: Floats | Ints, seen: Floats) -> Floats:
    """The continuous ranked probability score of each row of predictive draws."""
    count = draws.shape[-1]
    spread = np.sort(draws) @ (2.0 * np.arange(count) + 1 - count) / count**2
    return np.abs(draws - seen[..., None]).mean(axis=-1) - spread
