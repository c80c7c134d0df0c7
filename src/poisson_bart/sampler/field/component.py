"""A field in one chain, on the sites of a tiling."""

import math
from typing import Any

import numpy as np

from poisson_bart.base import Floats
from ..components import Block, ChainState, Component
from ..intercept import Gamma
from ..likelihoods.poisson import Poisson
from ..patches.component import PatchSampler
from ..trees.component import TreeSampler
from ..trees.forest import NOWHERE
from .aggregates import Aggregates, no_aggregates
from .births import new_steps, weigh_births
from .design import Design
from .draws import COEFFICIENT_STEPS, NO_FLOOR, FieldDraws, KeptField
from .hmc.adaptation import Adaptation, learning_rate
from .likelihood import field_intercept
from .patch_guide import PatchGuide
from .prior import FAINT_SD_SHAPE, GROUPS, SD, SD_SHAPE, chance_of_faint
from .row_information import RowInformation
from .start import approach_mode, initialise
from .state import INTERCEPT_MOVE, JOINT_HMC, empty_field, set_counts
from .steps import Steps
from .updates import differentiate, move_steps, read_factors, set_exposure, update_field

# Microseconds for a pass over a field, for each of its values, and for each site and curve.
PASS_WORK, VALUE_WORK, CURVE_WORK = 9.0, 0.0032, 0.002
# Microseconds for an update besides, for each site, and for the cube of the dense block.
UPDATE_WORK, SITE_WORK, DENSE_WORK = 400.0, 0.025, 0.00002
MANY_EVENTS = 4_000
# The steps wait for a field that has found its shape.
UPDATES_BEFORE_STEPS = 10
SMALL_FIELD, MOST_TURNS, MOST_REPEATS, SPLITS_A_REPEAT = 10_000, 3, 3, 2

# Chains adapt again when they disagree, and that is nearly always about steps.
AGAIN_REPEATS = 4


class FieldSampler(Component):
    """Its values hold its curves too. `prior` is that of the model's intercept."""

    _rows: RowInformation | None = None
    _steps: Steps | None = None
    _guide: PatchGuide | None = None
    _starts_smooth, _repeats = False, 1

    def __init__(
        self, partition: int, design: Design, likelihood: Poisson, prior: Gamma, state: ChainState
    ) -> None:
        counts = likelihood.counts[partition]
        self.partition, self.design, self.updates = partition, design, 0
        self.values = np.ones(counts.shape)
        aggregates = self._aggregates(likelihood)
        self.field = empty_field(design, aggregates, likelihood.net_totals, prior, state.random)
        set_counts(self.field, design.by_unit(counts, np.float64))
        rough = design.by_unit(likelihood.rough_counts[partition], np.float64)
        initialise(self.field, rough, self._starts_smooth, design.is_flat)
        self.field.tries[INTERCEPT_MOVE] *= design.has_floor
        self.draws = None if design.is_flat else FieldDraws
        self._adaptation = Adaptation(self.field)

    def _aggregates(self, likelihood: Any) -> Aggregates:
        return no_aggregates(self.design.types)

    @property
    def work(self) -> float:
        field = self.field
        each = PASS_WORK + VALUE_WORK * field.values.size
        each += CURVE_WORK * len(self.values) * field.curves.entry.size
        work = self.updates * (UPDATE_WORK + SITE_WORK * self.values.size) + field.passes * each
        factorised = field.tally.proposed[JOINT_HMC]
        return work + factorised * DENSE_WORK * len(field.dense.place) ** 3

    def update(self, state: ChainState, block: Block) -> None:
        """Its own moves, and then those that it shares with the trees."""
        field = self.field
        self._prepare(state, self._set_exposure(state))
        if not self.updates:
            self._meet(state)
            if block.adapts and (field.events.sum() > MANY_EVENTS or len(field.curves.columns)):
                approach_mode(field)
        if self.design.is_one_of_many:
            chance = chance_of_faint([one.hyper[0, SD] for one in self._fields])
            field.sd_shapes[:] = FAINT_SD_SHAPE if state.random.random() < chance else SD_SHAPE
        trees, steps, guide = self._trees, self._steps, self._guide
        for _ in range(self._turns):
            update_field(field, learning_rate(block))
            if guide:
                guide.move(self._repeats)
            if trees and steps:
                move_steps(field, steps, trees.state, self._repeats, self._turns)
        self.updates += 1
        self._hand_over(state)
        is_new = block.adapts and self._adaptation.add(self._rows, block)
        if trees and block.adapts:
            self._repeats = max(round(min(trees.usual_splits / SPLITS_A_REPEAT, MOST_REPEATS)), 1)
            self._repeats *= AGAIN_REPEATS if block.age < block.sweeps[-1] else 1
        is_ready = self.updates >= UPDATES_BEFORE_STEPS and not block.is_early
        is_due = guide and guide.is_due(block)
        if trees and is_ready and (is_new or not steps or is_due):
            axis = NOWHERE if trees.partition == self.partition else self.partition
            self._steps = steps or new_steps(self.design, trees.forest, axis, field.expected)
            weigh_births(field, self._steps, trees.state, trees.stated.groups)
            if self._patches:
                given = field, self._steps, self._patches.patches, trees, self.design.unit
                self._guide = guide or PatchGuide(*given)
                if is_new and not block.freedom:
                    self._guide.replace_trees()
                    self._hand_over(state)
                self._guide.adapt(block)
        self.read(state)
        self._follow(state)

    def evaluate(self, state: ChainState, is_exposed: bool = False) -> float:
        """Its log likelihood, which leaves the log posterior's gradient in the field.

        It `is_exposed` if nothing but its own coefficients has changed since the last time.
        """
        if not is_exposed:
            self._prepare(state, self._set_exposure(state))
        found = self.read(state)
        if math.isfinite(found):
            differentiate(self.field)
            self._follow(state)
        return found

    def read(self, state: ChainState) -> float:
        """Bring its values up to date with its coefficients; and give the log likelihood."""
        state.known.pop(self.partition, None)
        return read_factors(self.field, self.design.unit, self.values)

    def _follow(self, state: ChainState) -> None:
        """After it has moved."""

    def _hand_over(self, state: ChainState) -> None:
        """Tell the trees and the patches what the shared moves have done to them."""
        if self._trees and self._steps and self._steps.accepted:
            factors = np.exp(self.field.shift.take(self.design.unit, axis=1), dtype=np.float64)
            if patches := self._patches:
                old = patches.values
                patches.refresh()
                factors /= patches.values / old
            self._trees.scale(factors)
            self._steps.accepted = False
            self._set_exposure(state)

    def _meet(self, state: ChainState) -> None:
        """Find the other fields, and the trees on its sites or on boxes beyond all partitions."""
        self._fields = [one.field for one in state.components if isinstance(one, FieldSampler)]
        smallness = SMALL_FIELD / sum(one.values.size for one in self._fields)
        self._turns = round(min(max(smallness, self.design.least_turns), MOST_TURNS))
        sets = [one for one in state.components if isinstance(one, TreeSampler)]
        beside = (one for one in sets if one.partition in (self.partition, state.last + 1))
        beside = (one for one in beside if one.forest.trees and not self.design.is_flat)
        self._trees = next(beside, None)
        own = (one for one in state.components if one.partition == self.partition)
        self._patches = next((one for one in own if isinstance(one, PatchSampler)), None)

    def recount(self, state: ChainState) -> None:
        assert state.counts is not None
        set_counts(self.field, self.design.by_unit(state.counts[self.partition], np.float64))

    def _set_exposure(self, state: ChainState) -> Floats:
        exposure = np.ascontiguousarray(state.exposure(self.partition, self))
        set_exposure(self.field, self.design.unit, exposure)
        return exposure

    def _prepare(self, state: ChainState, exposure: Floats) -> None:
        """Before the block's moves."""

    def curves(self) -> Floats:
        """The (type, entry) tables."""
        return self.field.curves.tables(self.field.logs, self.field.pyramid.nodes())

    def coefficients(self) -> Floats:
        """Those of the linear terms, by type."""
        return self.field.curves.slopes(self.field.logs, self.field.pyramid.nodes())

    def keep(self, state: ChainState, block: Block) -> KeptField:
        """The coefficients, rounded to 16 bits."""
        field = self.field
        terms = (field.white * field.scale).take(self.design.coefficient, axis=1)
        step = max(float(np.abs(terms).max()), 1e-30) / COEFFICIENT_STEPS
        multiples = np.rint(terms / step).astype(np.int16)
        return KeptField(
            multiples,
            step,
            field.hyper[:, :GROUPS].copy(),
            field_intercept(field) if field.has_floor else NO_FLOOR,
            field.divergences,
        )
