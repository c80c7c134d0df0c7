"""Adaptation during burn-in: of step sizes, and of the Fisher information in the mass matrix."""

import math

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.sampler.components import Block
from poisson_bart.sampler.jit import entry_point, inlined
from ..dense import RIDGE
from ..likelihood import apply_information, find_excess, log_likelihood
from ..row_information import RowInformation, discount_within_rows
from ..state import Field
from ..vectors import clear, copy, zeros
from ..walks import ascend, descend, from_units, to_units
from .mass_matrix import set_mass_matrix

# The mass matrix is estimated anew after so many updates, and such shares of the burn-in.
WINDOW_ENDS, WINDOW_SHARES = (10, 30, 150), (0.55, 0.85)
LEAST_HYPER_STEP = 0.3
# The likelihood is far from normal in the field's intercept, so HMC moves it little.
INTERCEPT_MASS = 4.0
# For each event. A field's mean is free far above the floor, but a chain may later come near it.
MASS_OF_MEAN = 0.003


def learning_rate(block: Block) -> float:
    return 3 / math.sqrt(block.sweeps[0] + 8) if block.adapts else 0.0


@inlined
def step_factor(learning_rate: float, log_ratio: float, aim: float) -> float:
    """The Robbins-Monro factor for a step size that brings its acceptance rate towards `aim`."""
    chance = 0.0 if math.isnan(log_ratio) else math.exp(min(log_ratio, 0.0))
    return math.exp(learning_rate * (chance - aim))


class Means:
    """A field's running means, in which later updates weigh more."""

    def __init__(self, field: Field) -> None:
        self.field, self._updates, self._held = field, 0, field.held.copy()
        self.coefficients, self.excess = zeros(*field.white.shape), zeros(*field.change.shape)

    def add(self, rows: RowInformation | None, block: Block) -> bool:
        """Add the present field. Returns whether the mass matrix was estimated anew."""
        field, self._updates = self.field, self._updates + 1
        # These steps scale themselves. One shrunk in a stiff corner would keep the chain there.
        np.maximum(field.hyper_steps, LEAST_HYPER_STEP, out=field.hyper_steps)
        _refresh(field)
        share = min(3 / (self._updates + 4), 0.5)
        if rows:
            rows.add(share)
        else:
            intercept = field.gamma_shape / (field.integral + field.gamma_rate)
            _follow(field.expected, intercept[:, None] * field.exposure * field.factor, share)
        _follow(field.usual_response, field.response, share)
        _follow(self.coefficients, field.scale * field.white, share)
        _follow(self.excess, field.change, share)
        _follow(self._held, field.held, share)
        field.pivot[:] = self._held / (self._held.sum(axis=1, keepdims=True) + 6)
        field.pivot[field.pivot < 0.02] = 0
        ends = (int(share * block.adapting) in block.sweeps for share in WINDOW_SHARES)
        if self._updates not in WINDOW_ENDS and not (any(ends) and self._updates > WINDOW_ENDS[0]):
            return False
        adapt_mass_matrix(field)
        return True


def _follow(mean: Floats, new: Floats, share: float) -> None:
    mean += (new - mean) * share


@entry_point
def _refresh(field: Field) -> None:
    log_likelihood(field)
    find_excess(field)


def adapt_mass_matrix(field: Field) -> None:
    """Estimate the Fisher information anew, from the `expected` events."""
    dense, constant, curves = field.dense, field.constant, field.curves
    field.scale[:], information = field.is_real, field.information
    _sum_expected(field, field.usual_response**2)
    np.maximum(information, 0, out=information)
    # The mass matrix discounts all information for the splines' overlap, which curves lack.
    for number, (curve, basis) in enumerate(zip(curves.curve, curves.basis, strict=True)):
        own = slice(*(field.pyramid.nodes() + curves.first_entry[curve : curve + 2]))
        summed = (field.values[:, own] * basis[: own.stop - own.start] ** 2).sum(axis=1)
        information[:, constant + 1 + number] = summed * field.unit**2
    members, rows = (dense.layer, dense.place), len(dense.place)
    sizes, under = np.zeros(len(dense.data)), information[0, :constant] + 1e-6
    sizes[:rows] = information[members]
    if len(field.aggregates.information):
        discount_within_rows(field)
    of_curves = np.flatnonzero(dense.place > constant)
    for row in range(rows):
        _find_precision(field, row, False)
        dense.information[row, :rows] = field.position[members]
        if dense.place[row] > constant and not dense.layer[row]:
            field.curve_means[field.curve_places == dense.place[row]] = (
                field.position[0, :constant] / under
            )
    dense.information[rows - 1, rows - 1] += INTERCEPT_MASS
    for layer, whole in enumerate(information):
        chosen = np.flatnonzero(dense.group[:rows] == layer)
        held = whole[dense.place[chosen]].astype(np.float64)
        dense.information[np.ix_(chosen, chosen)] += (
            MASS_OF_MEAN * np.outer(held, held) / (whole[constant] + 1)
        )
    _finish(field, sizes.copy())
    dense.within[:], field.scale[:, field.curve_places] = dense.information, 1.0
    for row in of_curves.tolist():
        _find_precision(field, row, True)
        dense.within[row, of_curves] = field.position[members][of_curves] - (of_curves == row)
    dense.within[:] = (dense.within + dense.within.T) / 2
    dense.within[of_curves, of_curves] += RIDGE * sizes[of_curves]
    field.set_scales()


@entry_point
def _sum_expected(field: Field, squares: Floats) -> None:
    copy(field.expected, field.change)
    from_units(field, squares)
    ascend(field, field.nothing, field.information, False)


@entry_point
def _find_precision(field: Field, row: int, regresses: bool) -> None:
    """Fill `position` with a dense row of the likelihood's; if it `regresses`, the posterior's."""
    clear(field.position)
    field.position[field.dense.layer[row], field.dense.place[row]] = -1.0
    descend(field, field.position, regresses)
    to_units(field)
    apply_information(field)
    from_units(field, field.usual_response)
    ascend(field, field.moved if regresses else field.nothing, field.position, regresses)


@entry_point
def _finish(field: Field, sizes: Floats) -> None:
    field.dense.set_information(sizes)
    field.set_scales()
    set_mass_matrix(field)
