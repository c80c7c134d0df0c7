"""One factor in one chain: its field and its trees, updated given the rest of the intensity."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.sampler.chain import (
    KeptDraws,
    check_state,
    first_state,
    new_learning,
    new_record,
    new_schedule,
)
from poisson_bart.sampler.field.lattice import Lattice
from poisson_bart.sampler.field.state import SHAPE_MOVES, new_field
from poisson_bart.sampler.field.updates import Tuning, update_field
from poisson_bart.sampler.jit.functions import entry_point
from poisson_bart.sampler.problem import Problem
from poisson_bart.sampler.seam import rebuild
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.sites.masses import settle
from poisson_bart.sampler.sites.tables import Sites
from poisson_bart.sampler.sweep import run_sweeps
from poisson_bart.sampler.trees import NOWHERE, Forest

# No site's expected count is quite zero, so that the trees' value there can be read off.
LEAST_BASE = 1e-120
COEFFICIENT_STEPS = 2**15 - 1


@dataclass(frozen=True)
class PartPlan:
    """What the chains share. Either of the trees and the field may be missing."""

    counts: Floats  # (type, site)
    trees: Problem | None
    lattice: Lattice | None
    nodes: Ints  # (site,) its leaf


class FieldDraw(NamedTuple):
    """The (layer, coefficient) multiples of `step`, and the (shape, 3) logs of the parameters."""

    multiples: Ints
    step: float
    shape: Floats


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
        self._record = new_record(2 * self.state.forest.draft + 1, 1)

    def sweep_to(self, sweep: int, settings: Settings) -> dict[int, KeptDraws]:
        """Go on to that sweep, and return the draws that these settings keep on the way."""
        schedule, record, kept, wanted = self.schedule, self._record, {}, settings.kept_sweeps()
        for end in range(schedule.done[0] + 1, sweep + 1):
            if end in wanted or end == sweep:
                schedule.iterations, schedule.next_kept = end, end if end in wanted else -1
                record.nodes = record.draws = 0
                run_sweeps(self.state, self.learning, schedule, record)
                check_state(self.state)
                if self.state.forest.overflowed:
                    raise OutOfRoom
            if end in wanted:
                nodes = slice(record.nodes)
                dim, cut, value = record.dim[nodes], record.cut[nodes], record.value[nodes]
                kept[end] = KeptDraws(
                    dim.copy(), cut.copy(), value.copy(), record.parameters.copy()
                )
        return kept


class Part:
    """`rate` is the factor's (type, site) value."""

    def __init__(
        self,
        plan: PartPlan,
        level_prior: tuple[float, Floats],
        random: np.random.Generator,
        capacity: int,
        stop: Ints,
    ) -> None:
        self.plan, self.random, self.level_prior = plan, random, level_prior
        self.trees = Trees(plan.trees, random, capacity, stop) if plan.trees else None
        self.of_trees, self.of_field = np.ones((2, *plan.counts.shape))
        self.field, self.field_work = None, 0.0
        self._level_shape = level_prior[0] + plan.counts.sum(axis=1)
        if plan.lattice:
            self._nodes = plan.lattice.nodes
            self.field = new_field(plan.lattice, self._by_node(plan.counts), level_prior, random)

    @property
    def rate(self) -> Floats:
        return self.of_trees * self.of_field

    @property
    def work(self) -> float:
        return self.field_work + (self.trees.state.work if self.trees else 0.0)

    def _by_node(self, by_site: Floats) -> Floats:
        return np.array([np.bincount(self.plan.nodes, row, self._nodes) for row in by_site])

    def update_field(self, weights: Floats, tuning: Tuning) -> Floats:
        """Given the rest of the sites' expected counts; returns a draw of each type's level."""
        exposure, field = weights * self.of_trees, self.field
        if field:
            field.exposure[:, : self._nodes] = self._by_node(exposure)
            update_field(field, tuning)
            self.of_field = field.factor.take(self.plan.nodes, axis=1)
            passes = 2 * tuning.leaps + 3 + 2 * SHAPE_MOVES * len(field.shape)
            self.field_work += 150 + 0.0025 * passes * field.values.size
        mass = field.mass if field else exposure.sum(axis=1)
        return self.random.gamma(self._level_shape) / (mass + self.level_prior[1])

    def update_trees(self, weights: Floats, sweep: int, settings: Settings) -> dict[int, KeptDraws]:
        """Given the rest of the sites' expected counts, the level included."""
        if not self.trees:
            return {}
        sites, forest, size = self.trees.state.product, self.trees.state.forest, weights.size
        assert isinstance(sites, Sites)
        np.maximum((weights * self.of_field).ravel(), LEAST_BASE, out=sites.base[:size])
        _multiply_out(sites, forest, True)
        kept = self.trees.sweep_to(sweep, settings)
        _multiply_out(sites, forest, False)
        self.of_trees = (sites.rate[:size] / sites.base[:size]).reshape(weights.shape)
        return kept

    def field_draw(self) -> FieldDraw | None:
        """The coefficients, rounded to 16 bits."""
        if not self.field:
            return None
        step = max(float(np.abs(self.field.terms).max()), 1e-30) / COEFFICIENT_STEPS
        multiples = np.rint(self.field.terms / step).astype(np.int16)
        return FieldDraw(multiples, step, self.field.shape.copy())


@entry_point
def _multiply_out(sites: Sites, forest: Forest, afresh: bool) -> None:
    if afresh:
        rebuild(sites, forest, NOWHERE)
    else:
        settle(sites)
