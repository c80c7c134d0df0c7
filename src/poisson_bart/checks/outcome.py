"""What every check reports, and the draws that it uses."""

from typing import NamedTuple

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.posterior.posterior import Posterior

PATTERNS = 39
FLAGGED_BELOW = 0.01
LEAST_EVENTS = 20


class Outcome(NamedTuple):
    """A check's result, which is None if it could not be made, and what that means."""

    name: str
    passed: bool | None
    p_value: float | None
    message: str


class Curve(NamedTuple):
    """What was observed along `across`, and the band in which the model would put it."""

    across: Floats
    observed: Floats
    expected: Floats
    low: Floats
    high: Floats


def judged(
    name: str, p_value: float, if_passed: str, if_flagged: str, limit: float = FLAGGED_BELOW
) -> Outcome:
    passed = bool(p_value >= limit)
    return Outcome(name, passed, float(p_value), if_passed if passed else if_flagged)


def few_draws(posterior: Posterior, count: int = PATTERNS) -> Posterior:
    """About so many draws, spread along the chains."""
    each = -(-count // posterior.chains)
    step = max(1, posterior.kept // each)
    return posterior.select(slice(0, step * each, step), slice(count))


def pooled(draws: Floats) -> Floats:
    """(chain, draw, k) values as (draw, k)."""
    return np.reshape(draws, (draws.shape[0] * draws.shape[1], -1))
