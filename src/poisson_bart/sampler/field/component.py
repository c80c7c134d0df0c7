"""A field in one chain, on the sites of a tiling."""

import math
from typing import Any

import numpy as np

from poisson_bart.base import Floats
from ..components import Block, ChainState, Component
from ..intercept import Gamma
from ..likelihoods.poisson import Poisson
from ..trees.component import TreeSampler
from ..trees.forest import NOWHERE
from .aggregates import Aggregates, no_aggregates
from .births import new_steps, weigh_births
from .design import Design
from .draws import FieldDraws, KeptField
from .hmc.adaptation import Means, learning_rate
from .likelihood import field_intercept
from .prior import FAINT_SD_SHAPE, SD, SD_SHAPE, chance_of_faint
from .row_information import RowInformation
from .start import approach_mode, initialise
from .state import HYPER_MOVE, empty_field, set_counts
from .steps import Steps, move_steps
from .updates import read_factors, set_exposure, update_field

# Microseconds for a pass over a field, for each of its values, and for each site and curve.
PASS_WORK, VALUE_WORK, CURVE_WORK = 8.0, 0.0026, 0.002
# Microseconds for an update besides, for each site, and for the cube of the dense block.
UPDATE_WORK, SITE_WORK, DENSE_WORK = 400.0, 0.025, 0.00002
MANY_EVENTS = 4_000
COEFFICIENT_STEPS = 2**15 - 1
# The steps, and the sizes of the types' own layers, wait for a field that has found its shape.
UPDATES_BEFORE_STEPS = 30
SMALL_FIELD, MOST_TURNS, MOST_REPEATS, SPLITS_A_REPEAT = 10_000, 3, 3, 2


class FieldSampler(Component):
    """Its values hold its curves too. `prior` is that of the model's intercept."""

    draws = FieldDraws
    _rows: RowInformation | None = None
    _steps: Steps | None = None
    _starts_smooth, _repeats = False, 1

    def __init__(
        self, partition: int, design: Design, likelihood: Poisson, prior: Gamma, state: ChainState
    ) -> None:
        counts = likelihood.counts[partition]
        self.partition, self.design, self.updates = partition, design, 0
        self.values, self._counts, self._first_counts = np.ones(counts.shape), counts, counts
        aggregates = self._aggregates(likelihood)
        self.field = empty_field(design, aggregates, likelihood.net_totals, prior, state.random)
        set_counts(self.field, design.by_unit(counts, np.float64))
        self._means = Means(self.field)
        rough = design.by_unit(likelihood.rough_counts[partition], np.float64)
        initialise(self.field, rough, self._starts_smooth)

    def _aggregates(self, likelihood: Any) -> Aggregates:
        return no_aggregates(self.design.types)

    @property
    def work(self) -> float:
        field = self.field
        factorised = field.tally.proposed[HYPER_MOVE] + 2 * self.updates
        each = PASS_WORK + VALUE_WORK * field.values.size
        each += CURVE_WORK * len(self.values) * field.curves.entry.size
        work = self.updates * (UPDATE_WORK + SITE_WORK * self.values.size) + field.passes * each
        return work + factorised * DENSE_WORK * len(field.dense.place) ** 3

    def update(self, state: ChainState, block: Block) -> None:
        """Its own moves, and then those that it shares with the trees."""
        field = self.field
        self._prepare(state, self._set_exposure(state))
        if block.adapts and not self.updates and field.events.sum() > MANY_EVENTS:
            approach_mode(field)
        if self.updates >= UPDATES_BEFORE_STEPS or not block.adapts:
            field.moving_sets = len(field.hyper)
        fields = [one.field for one in state.components if isinstance(one, FieldSampler)]
        if self.design.is_one_of_many:
            is_faint = state.random.random() < chance_of_faint([one.hyper[0, SD] for one in fields])
            field.sd_shape = FAINT_SD_SHAPE if is_faint else SD_SHAPE
        small = min(max(SMALL_FIELD / sum(one.values.size for one in fields), 1), MOST_TURNS)
        trees = self._trees(state)
        if trees and block.adapts:
            self._repeats = max(round(min(trees.usual_splits / SPLITS_A_REPEAT, MOST_REPEATS)), 1)
        for _ in range(round(small)):
            update_field(field, learning_rate(block))
            if trees and self._steps:
                move_steps(field, self._steps, trees.state, self._repeats)
        self.updates += 1
        if trees and self._steps and self._steps.accepted:
            trees.scale(np.exp(field.shift.take(self.design.unit, axis=1), dtype=np.float64))
            self._steps.accepted = False
            self._set_exposure(state)
        is_new = block.adapts and self._means.add(self._rows, block)
        if trees and self.updates >= UPDATES_BEFORE_STEPS and (is_new or not self._steps):
            axis = NOWHERE if trees.partition == self.partition else self.partition
            self._steps = self._steps or new_steps(self.design.bins, trees.forest, axis)
            weigh_births(self._means, self._steps, trees.state)
        self.refresh()

    def refresh(self) -> None:
        """Bring `values` up to date with the coefficients."""
        read_factors(self.field, self.design.unit, self.values)

    def _trees(self, state: ChainState) -> TreeSampler | None:
        """Those on its sites, or on a grid of boxes beyond all partitions that have sites."""
        sets = (
            one for one in state.components if isinstance(one, TreeSampler) and one.forest.trees
        )
        return next((it for it in sets if it.partition in (self.partition, state.last + 1)), None)

    def recount(self, state: ChainState) -> None:
        assert state.counts is not None
        self._counts = state.counts[self.partition].astype(np.float64)
        set_counts(self.field, self.design.by_unit(self._counts, np.float64))

    def _set_exposure(self, state: ChainState) -> Floats:
        exposure = np.ascontiguousarray(state.exposure(self.partition, self))
        set_exposure(self.field, self.design.unit, exposure)
        return exposure

    def _prepare(self, state: ChainState, exposure: Floats) -> None:
        """Before the block's moves."""

    def keep(self, state: ChainState, block: Block) -> KeptField:
        """The coefficients, rounded to 16 bits."""
        field = self.field
        terms = (field.white * field.scale).take(self.design.coefficient, axis=1)
        step = max(float(np.abs(terms).max()), 1e-30) / COEFFICIENT_STEPS
        multiples = np.rint(terms / step).astype(np.int16)
        return KeptField(
            multiples, step, field.hyper.copy(), field_intercept(field), field.divergences
        )

    def shrink(self, factor: float) -> None:
        """Multiply a new field's marginal standard deviation."""
        self.field.hyper[:, SD] += math.log(factor)
        self.field.set_scales()

    def log_at_events(self) -> float:
        """The sum over the events of the log of the factor."""
        # Without BLAS, whose idle threads would spin beside the chains.
        return float((self._counts * np.log(self.values + 1e-300)).sum())

    def weighted_logs(self) -> Floats:
        """The centred log factor at the sites with events, times the root of their number."""
        occupied = self._first_counts > 0
        logs, counts = np.log(self.values[occupied]), self._first_counts[occupied]
        return (logs - (logs * counts).sum() / max(counts.sum(), 1)) * np.sqrt(counts)
