"""A field's coefficients, and their likelihood given everything else but the overall level."""

import math
from dataclasses import dataclass

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.sampler.field.lattice import SPLINE_ENERGY, Lattice
from poisson_bart.sampler.field.pyramid import Pyramid, collect, exponential, new_pyramid, spread
from poisson_bart.sampler.field.spectrum import RANGE_MEDIAN, SMOOTHNESS_MEDIAN, fill_log_scales
from poisson_bart.sampler.jit.functions import compiled, entry_point
from poisson_bart.sampler.jit.lanes import WIDTH, aligned_zeros, load, padded, repeat, store, total
from poisson_bart.sampler.jit.structs import Struct

FIRST_SIZE, FIRST_STEP = 0.5, 0.1
SHAPE_MOVES = 4


@dataclass(kw_only=True)
class Field(Struct):
    """Layer 0 serves all types of event. With several, each has a further layer of its own.

    Those further layers share one shape. Each type's level has a Gamma prior.
    """

    pyramid: Pyramid
    unit: float  # the coefficients' standard deviation that gives the field variance 1
    step: float
    level_shape: Floats  # (type,) of the level's posterior
    level_rate: Floats  # (type,) of its prior
    exposure: Floats  # (type, node) the expected events with no field and a level of 1
    factor: Floats  # (type, node) exp(field)
    mass: Floats  # (type,) the sum of their products
    pull: Floats  # (layer, coefficient) the events, weighted by each coefficient's spline
    shape: Floats  # (shape, 3)
    shape_steps: Floats  # (shape, move)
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
    speed: Floats
    frequency: Floats
    random: np.random.Generator


def layers_for(types: int) -> int:
    return 1 if types == 1 else 1 + types


def new_field(
    lattice: Lattice, counts: Floats, level_prior: tuple[float, Floats], random: np.random.Generator
) -> Field:
    """A small random field, for (type, node) counts of events in leaves."""
    types, layers = len(counts), layers_for(len(counts))
    nodes, shapes = padded(lattice.nodes) + WIDTH, min(layers, 2)
    by_coefficient = iter(np.zeros((9, layers, lattice.coefficients)))
    start = np.log([FIRST_SIZE, RANGE_MEDIAN, SMOOTHNESS_MEDIAN])
    field = Field(
        pyramid=new_pyramid(lattice),
        unit=SPLINE_ENERGY ** (-len(lattice.axes) / 2),
        step=FIRST_STEP,
        level_shape=level_prior[0] + counts.sum(axis=1),
        level_rate=level_prior[1],
        exposure=aligned_zeros(types, nodes),
        factor=aligned_zeros(types, nodes),
        mass=np.zeros(types),
        pull=next(by_coefficient),
        shape=start + 0.3 * random.standard_normal((shapes, 3)),
        shape_steps=np.full((shapes, SHAPE_MOVES), 0.1),
        log_scales=np.zeros((shapes, len(lattice.split))),
        scale=next(by_coefficient),
        white=next(by_coefficient),
        slope=next(by_coefficient),
        terms=next(by_coefficient),
        values=aligned_zeros(layers, nodes),
        saved=next(by_coefficient),
        saved_scale=next(by_coefficient),
        saved_shape=np.zeros(3),
        speed=next(by_coefficient),
        frequency=next(by_coefficient),
        random=random,
    )
    field.white[:] = 0.3 * random.standard_normal(field.white.shape)
    field.values[layers - types :, : lattice.nodes] = counts
    field.values[0, : lattice.nodes] = counts.sum(axis=0)
    _prepare(field)
    return field


@entry_point
def _prepare(field: Field) -> None:
    for layer in range(len(field.white)):
        collect(field.pyramid, field.values[layer], field.pull[layer])
    set_scales(field)
    log_likelihood(field)


@compiled
def set_scales(field: Field) -> None:
    level_start = field.pyramid.level_start
    for layer in range(len(field.white)):
        log_scales, scale = field.log_scales[min(layer, 1)], field.scale[layer]
        fill_log_scales(field.shape[min(layer, 1)], log_scales)
        for level in range(len(log_scales)):
            # Far smaller scales would change nothing, and subnormal numbers are slow.
            shared = field.unit * math.exp(max(log_scales[level], -100.0))
            for cell in range(level_start[level], level_start[level + 1]):
                scale[cell] = shared


@compiled
def log_likelihood(field: Field) -> float:
    """With the levels integrated out. It also brings `factor` and `mass` up to date."""
    layers, summed = len(field.white), 0.0
    for layer in range(layers):
        terms, white, scale = field.terms[layer], field.white[layer], field.scale[layer]
        for cell in range(len(terms)):
            terms[cell] = white[cell] * scale[cell]
        summed += dot(terms, field.pull[layer])
        spread(field.pyramid, terms, field.values[layer])
    for kind in range(len(field.mass)):
        shared, own = field.values[0], field.values[min(kind + 1, layers - 1)]
        exposure, factor, mass = field.exposure[kind], field.factor[kind], repeat(0.0)
        for first in range(0, len(factor), WIDTH):
            logs = load(shared, first) + load(own, first) if layers > 1 else load(shared, first)
            factors = exponential(logs)
            store(factor, first, factors)
            mass = mass + factors * load(exposure, first)
        field.mass[kind] = total(mass)
        summed -= field.level_shape[kind] * math.log(field.mass[kind] + field.level_rate[kind])
    return summed


@compiled
def find_slope(field: Field) -> None:
    """The gradient of the log likelihood that was last worked out."""
    layers = len(field.white)
    for kind in range(len(field.mass)):
        level = field.level_shape[kind] / (field.mass[kind] + field.level_rate[kind])
        layer = min(kind + 1, layers - 1)
        expected, exposure, factor = field.values[layer], field.exposure[kind], field.factor[kind]
        for first in range(0, len(factor), WIDTH):
            store(expected, first, load(exposure, first) * load(factor, first) * level)
        slope, pull, scale = field.slope[layer], field.pull[layer], field.scale[layer]
        collect(field.pyramid, expected, slope)
        if layer:
            for cell in range(len(slope)):
                earlier = field.slope[0, cell] if kind else 0.0
                field.slope[0, cell] = earlier + slope[cell]
    for layer in range(layers):
        slope, pull, scale = field.slope[layer], field.pull[layer], field.scale[layer]
        for cell in range(len(slope)):
            slope[cell] = (pull[cell] - slope[cell]) * scale[cell]


@compiled
def dot(first: Floats, second: Floats) -> float:
    whole, sums = len(first) - len(first) % WIDTH, repeat(0.0)
    for start in range(0, whole, WIDTH):
        sums = sums + load(first, start) * load(second, start)
    summed = total(sums)
    for place in range(whole, len(first)):
        summed += first[place] * second[place]
    return summed
