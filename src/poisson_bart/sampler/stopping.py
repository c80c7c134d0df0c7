"""How long a run of open length goes on: in rounds, until the chains agree or the budget is spent.

Work is counted in arithmetic and not in time, so a seed gives the same fit on a busy machine. Each
round's result is exactly that of asking for its settings.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

from poisson_bart.options.settings import FIRST_ITERATIONS, Settings

Length = tuple[int, int, int]  # iterations, burn-in and thinning


@dataclass(frozen=True, kw_only=True)
class Pace:
    """Of the blocks that one round keeps, the next keeps each whole or not at all."""

    block: int  # sweeps; 0 for a whole round, if there are trees alone
    opening: tuple[Length, ...] = ()
    doubling: tuple[Length, ...]
    seconds: float  # of one core: the default budget
    seconds_each: bool = True  # whether that is for each chain
    least_iterations: int = 0  # before the budget counts

    def budget(self, settings: Settings) -> float:
        """Seconds of one core, for all the chains together."""
        chains = settings.number("chains") if self.seconds_each else 1
        return settings.budget or self.seconds * chains

    def rounds(self, settings: Settings) -> Iterator[Settings]:
        """Resolved settings for ever longer runs; just the one if a length was given."""
        if not settings.runs_until_settled:
            yield settings.resolved()
            return
        longer = ([n << times for n in one] for times in itertools.count() for one in self.doubling)
        for iterations, burn_in, thin in itertools.chain(self.opening, longer):
            yield replace(settings, iterations=iterations, burn_in=burn_in, thin=thin).resolved()

    def can_afford(self, following: Settings, now: Settings, spent: float) -> bool:
        """Whether to go on, after a round that took the chains so many seconds in all."""
        iterations = now.number("iterations")
        needed = spent * following.number("iterations") / iterations
        return needed <= self.budget(now) or iterations < self.least_iterations


TREES_ALONE = Pace(
    block=0,
    doubling=((FIRST_ITERATIONS, FIRST_ITERATIONS // 2, 1),),
    seconds=3.5,
    least_iterations=4_000,
)
# Fields are large, so few are kept.
FEW_AXES = Pace(
    block=4,
    opening=((1536, 512, 4), (2048, 512, 4)),
    doubling=((3072, 512, 8), (4096, 1024, 8)),
    seconds=25.0,
)
MANY_AXES = replace(FEW_AXES, seconds=42.0)
# Chains of presences against a background mix much sooner.
ON_ROWS = Pace(
    block=1,
    doubling=((384, 64, 1), (512, 128, 1)),
    seconds=60.0,
    seconds_each=False,
)
