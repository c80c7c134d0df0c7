"""How long a run of open length goes on: in rounds, until the chains agree or the budget is spent.

Work is counted in arithmetic and not in time, so a seed gives the same fit on a busy machine. Each
round's result is exactly that of asking for its settings.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

from poisson_bart.options.settings import FIRST_ITERATIONS, Settings

PATIENCE = 0.15  # a share of the budget
Length = tuple[int, int, int]  # iterations, burn-in and thinning


@dataclass(frozen=True, kw_only=True)
class Pace:
    """Of the blocks that one round keeps, the next keeps each whole or not at all."""

    block: int  # sweeps; 0 for a whole round, if there are trees alone
    opening: tuple[Length, ...] = ()
    doubling: tuple[Length, ...]
    burn_in: int = 0  # before each of those lengths, for samplers that adapt during it
    head_start: float = 0.08  # the share of the first adaptation in which a field goes alone
    seconds: float  # of one core: the default budget
    seconds_each: bool = True  # whether that is for each chain
    least_iterations: int = 0  # before the budget counts

    def budget(self, settings: Settings) -> float:
        """Seconds of one core, for all the chains together."""
        chains = settings.number("chains") if self.seconds_each else 1
        return settings.budget or self.seconds * chains

    def rounds(self, settings: Settings, discarded: int = 0) -> Iterator[Settings]:
        """Resolved settings for ever longer runs; just the one if a length was given.

        The burn-in begins after so many `discarded` sweeps.
        """
        if not settings.runs_until_settled:
            yield settings.resolved()
            return
        longer = ([n << times for n in one] for times in itertools.count() for one in self.doubling)
        first = discarded + self.burn_in
        for iterations, burn_in, thin in itertools.chain(self.opening, longer):
            lengths = {"iterations": first + iterations, "burn_in": first + burn_in, "thin": thin}
            yield replace(settings, **lengths).resolved()  # type: ignore[arg-type]

    def should_adapt_again(self, now: Settings, spent: float) -> bool:
        """For chains that are still apart, which may have left what they adapted to."""
        is_first = 0 < self.burn_in == now.burn_in
        return is_first and PATIENCE < spent / self.budget(now) < 1 - 2 * PATIENCE

    def can_afford(self, now: Settings, spent: float, more: float) -> bool:
        """Whether chains may spend `more` seconds, after a round that took them to `spent`."""
        return spent + more <= self.budget(now) or now.number("iterations") < self.least_iterations


TREES_ALONE = Pace(
    block=0,
    doubling=((FIRST_ITERATIONS, FIRST_ITERATIONS // 2, 1),),
    seconds=3.5,
    least_iterations=4_000,
)
# Fields are large, so few are kept.
FEW_AXES = Pace(
    block=4,
    opening=((1024, 0, 4),),
    doubling=((1536, 0, 4), (2048, 0, 4)),
    burn_in=512,
    seconds=45.0,
)
# While their annealing holds the field down, trees would take the peaks, and be slow to let go.
LARGE_COUNTS = replace(FEW_AXES, burn_in=1024, head_start=0.4)
# Sweeps on boxes cost little beside the curves, and more trees need more of them.
MANY_AXES = Pace(
    block=16,
    opening=((4096, 0, 16),),
    doubling=((6144, 0, 16), (8192, 0, 16)),
    burn_in=2048,
    seconds=45.0,
)
# Chains of presences against a background mix much sooner.
ON_ROWS = Pace(
    block=1,
    doubling=((384, 64, 1), (512, 128, 1)),
    seconds=60.0,
    seconds_each=False,
)
