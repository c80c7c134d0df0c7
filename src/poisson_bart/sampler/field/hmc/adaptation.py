"""Adaptation during burn-in: of step sizes, and of the Fisher information in the mass matrix."""

import math

import numpy as np

from poisson_bart.sampler.components import Block
from poisson_bart.sampler.jit import entry_point, inlined
from ..coarse import take_roots
from ..likelihood import apply_information, from_nodes, to_nodes
from ..pyramid import collect
from ..row_information import RowInformation, discount_within_rows
from ..state import Field, clear_rows

# The updates after which the mass matrix is estimated anew.
WINDOW_ENDS = (10, 30, 80)
LEAST_HYPER_STEP = 1.0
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


def adapt(field: Field, updates: int, rows: RowInformation | None) -> None:
    """After so many updates, add the present field to the running means."""
    intercept = field.gamma_shape / (field.integral + field.gamma_rate)
    # These steps scale themselves. One shrunk in a stiff corner would keep the chain there.
    np.maximum(field.hyper_steps, LEAST_HYPER_STEP, out=field.hyper_steps)
    share = 2 / (updates + 8)
    if rows:
        rows.add(share)
    else:
        field.expected += (
            intercept[:, None] * field.exposure * field.factor - field.expected
        ) * share
    field.response += (1 - field.floor / field.factor - field.response) * share
    if updates in WINDOW_ENDS:
        adapt_mass_matrix(field)


def adapt_mass_matrix(field: Field) -> None:
    """Estimate the Fisher information anew, from the `expected` events."""
    _estimate_information(field)
    field.coarse.information[0, 0, 0] += INTERCEPT_MASS
    for full, own in zip(field.coarse.information, field.information, strict=True):
        shares = own[: len(full)]
        full += MASS_OF_MEAN * np.outer(shares, shares) / (shares[0] + 1.0)
    take_roots(field.coarse)


@entry_point
def _estimate_information(field: Field) -> None:
    field.set_scales()
    coarse, terms = field.coarse, field.momentum
    clear_rows(field.values)
    for layer in range(len(terms)):
        values = field.values[layer]
        for kind in range(max(layer - 1, 0), layer or len(field.events)):
            for node in range(len(values)):
                values[node] += field.expected[kind, node] * field.response[kind, node] ** 2
        collect(field.pyramid, values, field.information[layer])
    if len(field.aggregates.information):
        discount_within_rows(field)
    for layer in range(len(terms)):
        for spline in range(coarse.size):
            clear_rows(terms)
            terms[layer, spline] = 1.0
            to_nodes(field, terms)
            apply_information(field, True)
            from_nodes(field, terms)
            for other in range(coarse.size):
                coarse.information[layer, spline, other] = terms[layer, other]
