"""Adaptation during burn-in: of step sizes, and of the Fisher information in the mass matrix."""

import math

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.sampler.components import Block
from poisson_bart.sampler.jit import entry_point, inlined
from ..likelihood import apply_information, find_excess, log_likelihood
from ..row_information import RowInformation, discount_within_rows
from ..state import Field
from ..vectors import clear, copy, zeros
from ..walks import ascend, descend, from_units, to_units
from .mass_matrix import MASS_SHARE, SCALING_SHARE

# The updates after which the mass matrix is estimated anew.
WINDOW_ENDS = (10, 30, 70, 110)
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

    def add(self, rows: RowInformation | None) -> bool:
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
        if self._updates not in WINDOW_ENDS:
            return False
        adapt_mass_matrix(field)
        _find_score(field, self.excess, np.ones_like(field.scale))
        field.score += field.knobs[1] * field.information * self.coefficients
        field.score *= field.is_fine * field.knobs[4]
        return True


def _follow(mean: Floats, new: Floats, share: float) -> None:
    mean += (new - mean) * share


@entry_point
def _refresh(field: Field) -> None:
    log_likelihood(field)
    find_excess(field)


@entry_point
def _find_score(field: Field, excess: Floats, ones: Floats) -> None:
    copy(excess, field.change)
    from_units(field, field.usual_response)
    ascend(field, ones, field.nothing, field.nothing, field.score)


def adapt_mass_matrix(field: Field) -> None:
    """Estimate the Fisher information anew, from the `expected` events."""
    field.scale[:] = field.is_real
    _estimate_information(field, field.usual_response**2)


@entry_point
def _estimate_information(field: Field, squares: Floats) -> None:
    """With scales of 1, which it then sets right."""
    dense, curves, constant, sizes = field.dense, field.curves, field.constant, field.dense.work[0]
    copy(field.expected, field.change)
    from_units(field, squares)
    ascend(field, field.scale, field.nothing, field.nothing, field.information)
    for layer in range(len(field.white)):
        for number in range(len(curves.curve)):
            curve, summed = curves.curve[number], 0.0
            start = field.pyramid.nodes() + curves.first_entry[curve]
            for entry in range(curves.first_entry[curve + 1] - curves.first_entry[curve]):
                summed += field.values[layer, start + entry] * curves.basis[number, entry] ** 2
            field.information[layer, constant + 1 + number] = summed / MASS_SHARE
    dense.take(field.information, sizes)
    if len(field.aggregates.information):
        discount_within_rows(field)
    for row in range(len(dense.place)):
        clear(field.position)
        field.position[dense.layer[row], dense.place[row]] = -1.0
        descend(field, field.position, field.nothing)
        to_units(field)
        apply_information(field)
        from_units(field, field.usual_response)
        ascend(field, field.scale, field.nothing, field.nothing, field.position)
        dense.take(field.position, dense.information[row])
    dense.information[0, 0] += INTERCEPT_MASS
    for row in range(len(dense.place)):
        layer = dense.layer[row]
        share = field.information[layer, dense.place[row]] / (field.information[layer, constant] + 1)
        for column in range(len(dense.place)):
            if dense.group[row] == dense.group[column] == layer:
                other = field.information[layer, dense.place[column]]
                dense.information[row, column] += MASS_OF_MEAN * share * other
    dense.set_information(sizes)
    field.set_scales()
