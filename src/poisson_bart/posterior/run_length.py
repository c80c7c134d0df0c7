"""How long a run of open length goes on: in rounds, until the chains agree or the budget is spent.

Work is counted in arithmetic and not in time, so a seed gives the same fit on a busy machine. Each
round's result is exactly that of asking for its settings.
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

from poisson_bart.posterior.agreement import LEAST_EFFECTIVE_DRAWS, MOST_RHAT, Agreement
from poisson_bart.sampler.settings import FIRST_ITERATIONS, Settings

SETTLED_RHAT, SETTLED_DRAWS = 1.01, 400
# Seconds of one core for each chain: with factors on up to two axes, on more, and on boxes alone.
BUDGET, WIDE_BUDGET, BOXES_BUDGET = 25.0, 42.0, 3.5
# Chains that have converged, but not settled, stop at this share of the budget.
EASY_SHARE = 0.05
LEAST_UNSETTLED = 4_000
# Seconds of one core for all the chains of a fit against a background.
BACKGROUND_BUDGET = 30.0


def rounds(settings: Settings, dimension: int, in_blocks: bool) -> Iterator[Settings]:
    """Resolved settings for ever longer runs; just the one if a length was given."""
    if not settings.runs_until_settled:
        yield settings.resolved(dimension)
        return
    if in_blocks:
        yield replace(settings, iterations=1280, burn_in=512, thin=4).resolved(dimension)
    for doublings in itertools.count():
        if not in_blocks:
            yield replace(settings, iterations=FIRST_ITERATIONS << doublings).resolved(dimension)
        # Fields are large, so few are kept. A round's draws are all kept by the last, or new.
        for length in (256, 384) if in_blocks else ():
            thin = 8 << doublings
            lengths = {"iterations": length * thin, "burn_in": length * thin // 4, "thin": thin}
            yield replace(settings, **lengths).resolved(dimension)  # type: ignore[arg-type]


def background_rounds(settings: Settings) -> Iterator[Settings]:
    """As `rounds`, for presences against a background, whose chains mix much sooner."""
    if not settings.runs_until_settled:
        yield settings.resolved(1)
        return
    for doublings in itertools.count():
        for length in (192, 256):
            thin = 1 << doublings
            sweeps = length * thin
            yield replace(settings, iterations=sweeps, burn_in=sweeps // 4, thin=thin).resolved(1)


def has_converged(agreement: Agreement) -> bool:
    return agreement.rhat <= MOST_RHAT and agreement.effective_draws >= LEAST_EFFECTIVE_DRAWS


def is_long_enough(
    agreement: Agreement,
    seconds: float,
    current: Settings,
    following: Settings,
    dimension: int,
    in_blocks: bool,
) -> bool:
    """After a round in which a chain's work came to so many `seconds`."""
    if not (agreement.rhat > SETTLED_RHAT or agreement.effective_draws < SETTLED_DRAWS):
        return True
    default = BOXES_BUDGET if not in_blocks else BUDGET if dimension <= 2 else WIDE_BUDGET
    budget = current.budget / current.number("chains") if current.budget else default
    seconds *= following.number("iterations") / current.number("iterations")
    if not in_blocks:
        return seconds > budget and current.number("iterations") >= LEAST_UNSETTLED
    return seconds > budget * (EASY_SHARE if has_converged(agreement) else 1)
