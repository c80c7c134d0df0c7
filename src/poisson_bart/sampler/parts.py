"""One factor in one chain: its field and its trees, updated given the rest of the intensity."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from poisson_bart.base.arrays import Bools, Floats, Ints
from poisson_bart.sampler.chain import (
    KeptDraws,
)
from poisson_bart.sampler.field.lattice import Lattice
from poisson_bart.sampler.field.start import approach_mode, new_field, survey
from poisson_bart.sampler.field.state import Field
from poisson_bart.sampler.field.updates import update_field
from poisson_bart.sampler.jit.functions import entry_point
from poisson_bart.sampler.problem import Problem
from poisson_bart.sampler.seam import rebuild
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.shear import shear, split_exposure
from poisson_bart.sampler.sites.masses import settle
from poisson_bart.sampler.sites.tables import Sites
from poisson_bart.sampler.tree_set import Trees
from poisson_bart.sampler.trees import NOWHERE, Forest

# No site's expected count is quite zero, so that the trees' value there can be read off.
LEAST_BASE = 1e-120
# The blocks after which the field's moves are scaled anew, while they adapt.
SURVEYS = (10, 30, 80)
# Microseconds for a pass over a field, and for each of its nodes.
PASS_WORK, NODE_WORK = 30.0, 0.009
# Microseconds for an update besides, for each site, and for the cube of the coarse coefficients.
UPDATE_WORK, SITE_WORK, COARSE_WORK = 200.0, 0.06, 0.00025
MANY_EVENTS = 4_000
LEAST_SHAPE_STEP = 1.0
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
    height: float


class Part:
    """`rate` is the factor's (type, site) value."""

    def __init__(
        self,
        plan: PartPlan,
        level_prior: tuple[float, Floats],
        random: np.random.Generator,
        capacity: int,
        stop: Ints,
        size: float,
    ) -> None:
        self.plan, self.random, self.level_prior = plan, random, level_prior
        self.trees = Trees(plan.trees, random, capacity, stop) if plan.trees else None
        self.of_trees, self.of_field = np.ones((2, *plan.counts.shape))
        self.field, self._adapted, self._work = None, 0, 0.0
        self._level_shape = level_prior[0] + plan.counts.sum(axis=1)
        if plan.lattice:
            self._nodes = plan.lattice.nodes
            self.field = new_field(
                plan.lattice, self._by_node(plan.counts), level_prior, random, size
            )
            self._sums = np.zeros((4, *self.field.exposure.shape))

    @property
    def rate(self) -> Floats:
        return self.of_trees * self.of_field

    @property
    def work(self) -> float:
        field = self.field
        of_field = field.passes * (PASS_WORK + NODE_WORK * field.values.size) if field else 0.0
        return self._work + of_field + (self.trees.work if self.trees else 0.0)

    def _by_node(self, by_site: Floats) -> Floats:
        return np.array([np.bincount(self.plan.nodes, row, self._nodes) for row in by_site])

    def update_field(self, weights: Floats, learning_rate: float) -> None:
        """Given the rest of the sites' expected counts, but for the level."""
        if field := self.field:
            field.exposure[:, : self._nodes] = self._by_node(weights * self.of_trees)
            if learning_rate and not self._adapted and field.events.sum() > MANY_EVENTS:
                approach_mode(field)
            update_field(field, learning_rate)
            self._work += (
                UPDATE_WORK + SITE_WORK * weights.size + COARSE_WORK * field.coarse.size**3
            )
            if learning_rate:
                self._adapt(field)
            self.of_field = field.factor.take(self.plan.nodes, axis=1)

    def shear(self, trees: Trees, node: int, inside: Bools, weights: Floats) -> Floats:
        """Right after `update_field`. Returns the trees' (type, site) gain."""
        assert self.field
        inside, state = inside[: weights.size].reshape(weights.shape), trees.state
        split_exposure(
            inside, self.plan.nodes, np.array(weights, order="C"), self.of_trees, self._sums
        )
        gain = shear(self.field, state.forest, state.prior, node, self._sums)
        self.of_field = self.field.factor.take(self.plan.nodes, axis=1)
        return np.where(inside, gain, 1.0)

    def draw_level(self, weights: Floats) -> Floats:
        """Each type's, given all the rest."""
        self.mass = (weights * self.rate).sum(axis=1)
        return self.random.gamma(self._level_shape) / (self.mass + self.level_prior[1])

    def weighted_logs(self) -> Floats:
        """The centred log field at the sites with events, times the root of their number."""
        seen = self.plan.counts > 0
        logs, counts = np.log(self.of_field[seen]), self.plan.counts[seen]
        return (logs - (logs * counts).sum() / max(counts.sum(), 1)) * np.sqrt(counts)

    def _adapt(self, field: Field) -> None:
        level = field.level_shape / (field.mass + field.level_rate)
        self._adapted += 1
        # These steps scale themselves. One shrunk in a stiff corner would keep the chain there.
        np.maximum(field.shape_steps, LEAST_SHAPE_STEP, out=field.shape_steps)
        share = 2 / (self._adapted + 8)
        field.expected += (level[:, None] * field.exposure * field.factor - field.expected) * share
        field.response += (1 - field.floor / field.factor - field.response) * share
        if self._adapted in SURVEYS:
            survey(field)

    def update_trees(
        self, weights: Floats, sweep: int, settings: Settings, moves: bool
    ) -> dict[int, KeptDraws]:
        """Given the rest of the sites' expected counts, the level included."""
        if not self.trees:
            return {}
        sites, forest, size = self.trees.state.product, self.trees.state.forest, weights.size
        assert isinstance(sites, Sites)
        np.maximum((weights * self.of_field).ravel(), LEAST_BASE, out=sites.base[:size])
        _multiply_out(sites, forest, True)
        kept = self.trees.sweep_to(sweep, settings, moves)
        _multiply_out(sites, forest, False)
        self.of_trees = (sites.rate[:size] / sites.base[:size]).reshape(weights.shape)
        return kept

    def field_draw(self) -> FieldDraw | None:
        """The coefficients, rounded to 16 bits."""
        if not self.field:
            return None
        heights, terms = np.split(self.field.terms, [1], axis=1)
        step = max(float(np.abs(terms).max()), 1e-30) / COEFFICIENT_STEPS
        multiples = np.rint(terms / step).astype(np.int16)
        return FieldDraw(multiples, step, self.field.shape.copy(), float(heights[0, 0]))


@entry_point
def _multiply_out(sites: Sites, forest: Forest, afresh: bool) -> None:
    if afresh:
        rebuild(sites, forest, NOWHERE)
    else:
        settle(sites)
