"""One set of trees in one chain, swept a few times between updates of everything else."""

import numpy as np

from poisson_bart.base.arrays import Bools, Ints
from poisson_bart.sampler.chain import (
    KeptDraws,
    check_state,
    first_state,
    new_learning,
    new_record,
    new_schedule,
)
from poisson_bart.sampler.jit.functions import entry_point
from poisson_bart.sampler.problem import Problem
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.sites.masses import gather_members
from poisson_bart.sampler.sites.tables import Sites
from poisson_bart.sampler.sweep import FAST_RATES, run_sweeps
from poisson_bart.sampler.trees import LEAF, Forest

SEVERAL_SPLITS, MORE_EFFORT = 4, 4


class OutOfRoom(Exception):
    """A tree has outgrown its place."""


class Trees:
    """Sweeps over one set of trees, a few at a time."""

    def __init__(
        self, problem: Problem, random: np.random.Generator, capacity: int, stop: Ints
    ) -> None:
        self.state = first_state(problem, random, capacity)
        self.learning = new_learning(problem, capacity)
        done, on_sites = np.zeros(1, np.int64), problem.support is None
        self.schedule = new_schedule(problem.settings, done, stop, on_sites)
        self._sparse = problem.sparse
        self._record = new_record(2 * self.state.forest.draft + 1, 1)

    @property
    def nodes(self) -> Ints:
        """Those below the roots."""
        forest = self.state.forest
        places = np.arange(forest.capacity)
        return np.flatnonzero(
            (places > 0) & (places < forest.span[: forest.draft : forest.capacity, None])
        )

    @property
    def work(self) -> float:
        """About the microseconds spent, but the same on every machine."""
        return self.state.work * self.schedule.rates.sum() / sum(FAST_RATES.values())

    def share_out_effort(self) -> None:
        """Try more moves from now on, if a prior that wants few steps has been given several."""
        if self._sparse and self.splits >= SEVERAL_SPLITS:
            self.schedule.rates *= MORE_EFFORT

    @property
    def splits(self) -> int:
        return len(self.nodes) // 2

    def holds(self, node: int) -> Bools:
        """Whether each site, in whole words, lies in a node of trees on sites."""
        sites, forest = self.state.product, self.state.forest
        assert isinstance(sites, Sites)
        _gather_members(sites, forest, node)
        return np.unpackbits(sites.members.view(np.uint8), bitorder="little").view(np.bool_)

    def log_at_events(self) -> float:
        """The sum over the events of the log of the trees' product."""
        forest = self.state.forest
        nodes = np.r_[self.nodes, : forest.draft : forest.capacity]
        leaves = nodes[forest.dim[nodes] == LEAF]
        return float(forest.events[leaves] @ np.log(forest.value[leaves]))

    def sweep_to(self, sweep: int, settings: Settings, moves: bool = True) -> dict[int, KeptDraws]:
        """Go on to that sweep; returns its draw, and those that these settings keep on the way."""
        schedule, record, kept = self.schedule, self._record, {}
        schedule.done[0] = schedule.done[0] if moves else sweep
        wanted = {
            sweep,
            *(end for end in range(schedule.done[0], sweep) if end in settings.kept_sweeps()),
        }
        for end in range(schedule.done[0] + 1, sweep + 1):
            if end in wanted:
                schedule.iterations, schedule.next_kept = end, end
                record.nodes = record.draws = 0
                run_sweeps(self.state, self.learning, schedule, record)
                check_state(self.state)
                if self.state.forest.overflowed:
                    raise OutOfRoom
                nodes = slice(record.nodes)
                dim, cut, value = record.dim[nodes], record.cut[nodes], record.value[nodes]
                kept[end] = KeptDraws(
                    dim.copy(), cut.copy(), value.copy(), record.parameters.copy()
                )
        return kept


@entry_point
def _gather_members(sites: Sites, forest: Forest, node: int) -> None:
    gather_members(sites, forest, node)
