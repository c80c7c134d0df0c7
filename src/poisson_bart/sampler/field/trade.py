"""A joint move of the field of three axes and the surface, or the curve beside it.

The first can draw any broad shape that the other can. Updated in turn, each holds the other in
place. So the first changes its part that is constant along the remaining axes, by a Crank-Nicolson
Langevin proposal from a normal approximation, and the other makes up for it by least squares.
"""

import math

import numpy as np

from poisson_bart.base import Floats, Ints
from ..components import Block, ChainState, Component
from ..jit import entry_point
from ..jit.simd import aligned_zeros, padded
from ..supports.lattice import to_keys, to_places
from .component import FieldSampler
from .dense import cholesky_plus_one, solve_lower, solve_upper
from .hmc.adaptation import learning_rate, step_factor
from .state import TRADE

MOST_SHAPES, SITES = 64, 2_000
FIRST_STEP, ACCEPTANCE = 0.3, 0.5
NUDGE = 0.01  # of a coefficient, to find its effect
SURVEYS = 4  # of the Fisher information, in an adaptation
# Below this scale, the field of three axes has nothing to trade.
IDLE_SCALE = 1e-3
WORK = 1_500.0  # microseconds for a trade, besides the fields' passes


class Trade(Component):
    """It must follow the fields, and come before the intercept, which they integrate out."""

    def __init__(self, other: int, partition: int, state: ChainState) -> None:
        fields = {it.partition: it for it in state.components if isinstance(it, FieldSampler)}
        self.partition, self._main, self._joint = partition, fields[other], fields[partition]
        design = self._main.design
        self._own = design.dense[design.dense != design.constant]
        self._places, self._shape = _shapes(self._joint, self._main)
        self._first = np.unique(self._shape, return_index=True)[1]
        self._norms = np.bincount(self._shape) ** -0.5
        self._step, self._trades, self._information = FIRST_STEP, 0, np.empty((0, 0))
        rows = padded(len(self._own) + len(self._first))
        self._root, self._vector = aligned_zeros(rows, rows), aligned_zeros(2, rows)

    @property
    def work(self) -> float:
        return WORK * self._trades

    def update(self, state: ChainState, block: Block) -> None:
        between = max(block.adapting // SURVEYS, 1)
        if not self._information.size:
            self._information = self._survey(state)
        elif block.adapts and block.age % between < len(block.sweeps):
            self._information += 0.6 * (self._survey(state) - self._information)
        field = self._joint.field
        is_idle = field.scale[0, self._places].max() < IDLE_SCALE
        is_due = block.sweeps[-1] // len(block.sweeps) % 2 == self._main.partition  # in turns
        for _ in range(field.tries[TRADE] if is_due and not is_idle else 0):
            log_ratio = self._trade(state)
            self._step *= step_factor(learning_rate(block), log_ratio, ACCEPTANCE)
            self._step, self._trades = min(self._step, 1.0), self._trades + 1

    def _survey(self, state: ChainState) -> Floats:
        """The Fisher information of the other's coarse coefficients, and then of the shapes."""
        main, joint = self._main, self._joint
        exposure = state.exposure(main.partition)
        expected = exposure * (main.field.events / exposure.sum(axis=1))[:, None]
        running = np.cumsum(expected + 1e-300)
        sites = np.searchsorted(running, (np.arange(SITES) + 0.5) / SITES * running[-1])
        before, effects = exposure.ravel()[sites], []
        shapes = (self._places[self._shape == number] for number in range(len(self._first)))
        for own, places in (*((main, [it]) for it in self._own), *((joint, it) for it in shapes)):
            white, scale = own.field.white[0], own.field.scale[0, places]
            saved = white[places].copy()
            white[places] += np.divide(NUDGE, scale, 0 * scale, where=scale > 0)
            own.read(state)
            effects.append(np.log(state.exposure(main.partition).ravel()[sites] / before) / NUDGE)
            white[places] = saved
            own.read(state)
        centred = np.nan_to_num(
            effects - np.mean(effects, axis=1, keepdims=True), posinf=0, neginf=0
        )
        # Without BLAS, whose idle threads would spin beside the chains.
        return np.einsum("as,bs->ab", centred, centred) * (running[-1] / SITES)

    def _trade(self, state: ChainState) -> float:
        """Returns the log acceptance ratio."""
        main, joint, count = self._main, self._joint, len(self._own)
        whites = main.field.white[0], joint.field.white[0]
        of_shapes = joint.field.scale[0, self._places[self._first]] * self._norms
        scales, end = np.r_[main.field.scale[0, self._own], of_shapes], len(self._information)
        root, vector = self._root, self._vector
        root[:], vector[:] = 0.0, 0.0
        root[:end, :end] = self._information * np.outer(scales, scales)
        _factorise(root)

        def pull() -> Floats:
            """The gradient in coordinates for the shapes, in which they are about standard."""
            summed = np.bincount(self._shape, joint.field.gradient[0, self._places])
            vector[0, :end] = np.r_[main.field.gradient[0, self._own], summed * self._norms]
            _solve(root, vector, True)
            return vector[1, count:end].copy()

        def log_prior() -> float:
            moving = np.r_[whites[0][self._own], whites[1][self._places]].astype(np.float64)
            return -0.5 * float(moving @ moving)

        saved, shrink = [white.copy() for white in whites], 1 - math.sqrt(1 - self._step**2)
        intercept = state.intercept.values
        main.evaluate(state)
        log_ratio = -joint.evaluate(state) - log_prior()
        noise = state.random.standard_normal(end - count)
        move = shrink * pull() + self._step * noise
        vector[0, :count], vector[0, count:end] = 0.0, move
        _solve(root, vector, False)
        change = vector[1, :end].copy()
        # The likelihood is followed through the state in which one field alone has moved.
        whites[1][self._places] += (change[count:] * self._norms)[self._shape]
        log_ratio += joint.evaluate(state, is_exposed=True)
        if math.isfinite(log_ratio):
            log_ratio -= main.evaluate(state)
            whites[0][self._own] += change[:count]
            log_ratio += main.evaluate(state, is_exposed=True) + log_prior()
        if math.isfinite(log_ratio):
            joint.evaluate(state)
            back = (move + shrink * pull()) / self._step
            log_ratio += 0.5 * float(noise @ noise - back @ back)
        if not joint.field.is_accepted(TRADE, log_ratio):
            for own, white, old in zip((main, joint), whites, saved, strict=True):
                white[:] = old
                own.read(state)
            state.intercept.values = intercept
        return log_ratio


def _shapes(joint: FieldSampler, main: FieldSampler) -> tuple[Ints, Ints]:
    """The places of the coarsest coefficients, and a number for those of each depth that differ
    only along the axes that the other field lacks."""
    lattice, shapes = joint.design.lattice, np.empty(0, np.int64)
    for keys in lattice.split:
        own = to_keys(to_places(keys, len(lattice.axes))[:, main.design.lattice.axes])
        numbers = np.unique(own, return_inverse=True)[1] + shapes.max(initial=-1) + 1
        if numbers.max() >= MOST_SHAPES:
            break
        shapes = np.r_[shapes, numbers]
    return joint.design.coefficient[: len(shapes)], shapes


@entry_point
def _factorise(root: Floats) -> None:
    cholesky_plus_one(root)


@entry_point
def _solve(root: Floats, vector: Floats, is_transposed: bool) -> None:
    """From the first row of `vector` into the second."""
    if is_transposed:
        solve_lower(root, vector[0], vector[1])
    else:
        solve_upper(root, vector[0], vector[1])
