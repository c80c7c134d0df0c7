"""A field in one chain: its coefficients and shape, and what its moves keep between them."""

import math
from dataclasses import dataclass

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.sampler.field.coarse import Coarse
from poisson_bart.sampler.field.pyramid import (
    Pyramid,
)
from poisson_bart.sampler.field.spectrum import (
    HEIGHT_SPREAD,
    fill_log_scales,
)
from poisson_bart.sampler.jit.functions import compiled, inlined
from poisson_bart.sampler.jit.structs import Struct
from poisson_bart.sampler.state import Tally

# Places in the tally.
SHAPE_MOVE, HEIGHT_MOVE, TRAJECTORY, SHEAR = range(4)


@dataclass(kw_only=True)
class Field(Struct):
    """Layer 0 serves all types of event. With several, each has a further layer of its own.

    Those further layers share one shape. Each type's level has a Gamma prior. A layer's first
    coefficient is a constant: layer 0's is the height, and the others' are zero.
    """

    pyramid: Pyramid
    coarse: Coarse
    unit: float  # the coefficients' standard deviation that gives the field variance 1
    step: float
    passes: int = 0  # over the nodes, so far
    floor: float = 0.0  # the factor's least value
    tally: Tally
    counts: Floats  # (type, node)
    events: Floats  # (type,)
    occupied: Ints  # the nodes with events, and node 0 to fill the last vector
    level_shape: Floats  # (type,) of the level's posterior
    level_rate: Floats  # (type,) of its prior
    exposure: Floats  # (type, node) the expected events with no field and a level of 1
    factor: Floats  # (type, node) floor + (1 - floor) exp(field)
    mass: Floats  # (type,) the sum of their products
    expected: Floats  # (type, node) the events, as a running mean while the moves adapt
    response: Floats  # the same of the log factor's slope in the field
    information: Floats  # (layer, coefficient) about each alone, as last surveyed
    shape: Floats  # (shape, 3)
    shape_steps: Floats  # (shape,)
    log_scales: Floats  # (shape, level)
    scale: Floats  # (layer, coefficient) the prior's standard deviation
    white: Floats  # the coefficient over that
    slope: Floats  # of the log likelihood in `white`
    # Working space.
    terms: Floats
    values: Floats  # (layer, node)
    saved: Floats
    saved_scale: Floats
    saved_shape: Floats
    anchor: Floats
    shape_speed: Floats
    level_force: Floats
    growth: Floats
    held: Floats
    relief: Floats
    position: Floats
    shape_change: Floats
    stiffness: Floats
    scale_slopes: Floats
    speed: Floats
    frequency: Floats
    direction: Floats
    random: np.random.Generator


def layers_for(types: int) -> int:
    return 1 if types == 1 else 1 + types


@inlined
def copy_rows(source: Floats, target: Floats) -> None:
    for layer in range(len(source)):
        old, new = source[layer], target[layer]
        for cell in range(len(old)):
            new[cell] = old[cell]


@compiled
def log_product(ratios: Floats) -> float:
    summed = 0.0
    for first in range(0, len(ratios), 16):
        product = 1.0
        for place in range(first, min(first + 16, len(ratios))):
            product *= ratios[place]
        summed += math.log(product)
    return summed


@compiled
def set_scales(field: Field) -> None:
    level_start = field.pyramid.level_start
    for layer in range(len(field.white)):
        log_scales, scale = field.log_scales[min(layer, 1)], field.scale[layer]
        fill_log_scales(field.shape[min(layer, 1)], log_scales)
        scale[0] = 0.0 if layer else HEIGHT_SPREAD
        for level in range(len(log_scales)):
            # Far smaller scales would change nothing, and subnormal numbers are slow.
            shared = field.unit * math.exp(max(log_scales[level], -100.0))
            for cell in range(level_start[level], level_start[level + 1]):
                scale[cell] = shared


@compiled
def is_accepted(field: Field, move: int, log_ratio: float) -> bool:
    """The Metropolis-Hastings decision. A ratio that is not a number is refused."""
    accepted = -field.random.standard_exponential() < log_ratio + field.tally.bias[move]
    field.tally.proposed[move] += 1
    field.tally.accepted[move] += accepted
    return accepted
