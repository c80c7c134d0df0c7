"""Adaptation during burn-in: of step sizes, mass matrices and the centre of the coordinates."""

import math

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.sampler.components import Block
from poisson_bart.sampler.jit import SINGLES, entry_point, inlined
from ..dense import cholesky_plus_one
from ..likelihood import find_excess, log_likelihood
from ..prior import GROUPS
from ..row_information import RowInformation
from ..state import Field
from .information import estimate_information

# The information is estimated anew after so many updates, and such shares of the adaptation.
WINDOW_ENDS, WINDOW_SHARES = (3, 10, 30), (0.55, 0.85)
# The hyperparameters' mass is the least, and a share of the mean square change in their forces
# that gives them a frequency of about 2.
LEAST_MASS, MASS_SHARE = 0.3, 0.08
# The weight of one trajectory in that mean, and how many times the mean it may show.
LEAST_WEIGHT, MOST_WEIGHT, MOST_GROWTH = 0.07, 0.2, 15.0


def learning_rate(block: Block) -> float:
    return 3 / math.sqrt(block.age + 4) if block.adapts else 0.0


@inlined
def step_factor(learning_rate: float, log_ratio: float, aim: float) -> float:
    """The Robbins-Monro factor for a step size that brings its acceptance rate towards `aim`."""
    chance = 0.0 if math.isnan(log_ratio) else math.exp(min(log_ratio, 0.0))
    return math.exp(learning_rate * (chance - aim))


class Adaptation:
    """It keeps a field's running means, in which later updates weigh more."""

    def __init__(self, field: Field) -> None:
        self.field, self._updates = field, 0
        self._log_odds, self._log_steps = np.zeros(field.centred.shape), np.zeros(2)
        self._squares = np.diag(np.diag(field.hyper_mass) ** 2) / LEAST_MASS
        # Sigma, rho and nu have a full matrix, and the others a diagonal one.
        rows = np.arange(len(self._squares))
        places = rows % field.hyper.shape[1]
        blocks = rows - places * (places < GROUPS)
        self._is_full = blocks[:, None] == blocks

    def add(self, rows: RowInformation | None, block: Block) -> bool:
        """Add the present field. Returns whether the information was estimated anew."""
        self._updates = 1 + self._updates * (block.age > len(block.sweeps))
        share = min(3 / (self._updates + 2), 1)
        self._add_field(rows, share)
        self._add_scales(share)
        self._add_forces(min(max(share, LEAST_WEIGHT), MOST_WEIGHT))
        # The last step sizes are noisy, so their mean takes over.
        _follow(self._log_steps, np.log(self.field.steps), share)
        if block.age + len(block.sweeps) > block.adapting:
            self.field.steps[:] = np.exp(self._log_steps)
        ends = (int(share * block.adapting) - block.age for share in WINDOW_SHARES)
        is_new = self._updates in WINDOW_ENDS or (
            self._updates > WINDOW_ENDS[0] and any(0 <= end < len(block.sweeps) for end in ends)
        )
        if is_new:
            estimate_information(self.field)
        self.field.hyper_mass[:] = self._squares
        _factorise(self.field)
        return is_new

    def _add_field(self, rows: RowInformation | None, share: float) -> None:
        field = self.field
        _refresh(field)
        if rows:
            rows.add(min(share, 0.5))
        else:
            intercept = field.gamma_shape / (field.integral + field.gamma_rate)
            expected = intercept[:, None] * field.exposure * field.factor
            _follow(field.expected, expected, min(share, 0.5))
        _follow(field.usual_response, field.response, min(share, 0.5))
        _follow(field.usual_coefficients, field.scale * field.white, share)
        _follow(field.usual_excess, field.change, share)
        _follow(field.usual_log_exposure, field.log_exposure + field.shift, share)

    def _add_scales(self, share: float) -> None:
        field = self.field
        # A rough Fisher information of each depth about its log scale, against the prior's.
        held = 1 - 1 / (
            1
            + (field.scale[:, : field.constant] / field.unit) ** 2 * field.left[:, : field.constant]
        )
        held = np.add.reduceat(held * (1 + held), field.pyramid.vector_start[:-1] * SINGLES, axis=1)
        held = np.add.reduceat(held, np.arange(len(field.centred)))
        _follow(self._log_odds, np.log(held * field.spreads**2 + 1e-3), share)
        field.centred[:] = (self._log_odds > -1) / (1 + np.exp(-self._log_odds))
        logs = np.logaddexp(2 * field.log_scales, 2 * field.least_logs) / 2
        _follow(field.usual_logs, logs, share)
        _follow(field.log_variances, (logs - field.usual_logs) ** 2, share)

    def _add_forces(self, share: float) -> None:
        """Their changes, unlike their sizes, show the curvature far from the posterior too."""
        field = self.field
        changes = np.diff(field.hyper_forces[: field.sound_forces], axis=0)
        if len(changes) and np.abs(changes).max() < 1e100:
            # Without BLAS, whose idle threads would spin beside the chains.
            squares = np.einsum("ij,ik->jk", changes, changes) * self._is_full
            squares *= MASS_SHARE / LEAST_MASS / len(changes)
            growth = np.diag(squares) / (np.diag(self._squares) + 1)
            cuts = np.maximum(growth / MOST_GROWTH, 1) ** -0.5
            _follow(self._squares, squares * cuts * cuts[:, None], share)


def _follow(mean: Floats, new: Floats, share: float) -> None:
    mean += (new - mean) * share


@entry_point
def _refresh(field: Field) -> None:
    log_likelihood(field)
    find_excess(field)


@entry_point
def _factorise(field: Field) -> None:
    """The hyperparameters' mass matrix."""
    cholesky_plus_one(field.hyper_mass)
    for row in range(len(field.hyper_mass)):
        for column in range(len(field.hyper_mass)):
            field.hyper_mass[row, column] *= math.sqrt(LEAST_MASS) * (column >= row)
