"""A field's coefficients, and their likelihood given everything else but the overall level."""

import math
from dataclasses import dataclass

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.sampler.field.coarse import Coarse, new_coarse, take_roots
from poisson_bart.sampler.field.lattice import SPLINE_ENERGY, Lattice
from poisson_bart.sampler.field.pyramid import (
    MOST_LOG,
    Pyramid,
    collect,
    exponential,
    new_pyramid,
    spread,
)
from poisson_bart.sampler.field.spectrum import (
    HEIGHT_MEAN,
    HEIGHT_SPREAD,
    RANGE_MEDIAN,
    SMOOTHNESS_MEDIAN,
    fill_log_scales,
)
from poisson_bart.sampler.jit.functions import compiled, entry_point, inlined
from poisson_bart.sampler.jit.lanes import (
    WIDTH,
    aligned_zeros,
    greater,
    largest,
    load,
    padded,
    repeat,
    store,
    total,
)
from poisson_bart.sampler.jit.structs import Struct
from poisson_bart.sampler.state import Tally, new_tally

FIRST_STEP = 0.2
FIRST_HEIGHT = 2.0
# The likelihood is far from normal in the height, so a trajectory moves it little.
HEIGHT_INERTIA = 4.0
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
    height_step: float = 0.5
    passes: int = 0  # over the nodes, so far
    floor: float = 0.0  # the factor's least value
    tally: Tally
    counts: Floats  # (type, node)
    events: Floats  # (type,)
    occupied: Ints  # the nodes with events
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
    shape_change: Floats
    stiffness: Floats
    scale_slopes: Floats
    speed: Floats
    frequency: Floats
    direction: Floats
    random: np.random.Generator


def layers_for(types: int) -> int:
    return 1 if types == 1 else 1 + types


def new_field(
    lattice: Lattice,
    counts: Floats,
    level_prior: tuple[float, Floats],
    random: np.random.Generator,
    size: float,
) -> Field:
    """A random field of about that size, for (type, node) counts of events in leaves."""
    types, layers = len(counts), layers_for(len(counts))
    nodes, shapes = padded(lattice.nodes) + WIDTH, min(layers, 2)
    by_coefficient = iter(np.zeros((10, layers, 1 + lattice.coefficients)))
    start = np.log([size, RANGE_MEDIAN, SMOOTHNESS_MEDIAN])
    field = Field(
        pyramid=new_pyramid(lattice),
        unit=SPLINE_ENERGY ** (-len(lattice.axes) / 2),
        step=FIRST_STEP,
        level_shape=level_prior[0] + counts.sum(axis=1),
        level_rate=level_prior[1],
        exposure=aligned_zeros(types, nodes),
        factor=aligned_zeros(types, nodes),
        mass=np.zeros(types),
        tally=new_tally(SHEAR + 1),
        counts=aligned_zeros(types, nodes),
        events=counts.sum(axis=1),
        occupied=np.flatnonzero(counts.any(axis=0)),
        response=aligned_zeros(types, nodes),
        direction=next(by_coefficient),
        information=next(by_coefficient),
        expected=aligned_zeros(types, nodes),
        coarse=new_coarse(lattice, layers),
        shape=start + 0.3 * random.standard_normal((shapes, 3)),
        shape_steps=np.ones(shapes),
        log_scales=np.zeros((shapes, len(lattice.split))),
        scale=next(by_coefficient),
        white=next(by_coefficient),
        slope=next(by_coefficient),
        terms=next(by_coefficient),
        values=aligned_zeros(layers, nodes),
        saved=next(by_coefficient),
        saved_scale=next(by_coefficient),
        saved_shape=np.zeros(3),
        shape_change=np.zeros(3),
        stiffness=np.zeros((3, 3)),
        scale_slopes=np.zeros((3, len(lattice.split))),
        speed=next(by_coefficient),
        frequency=next(by_coefficient),
        random=random,
    )
    field.white[:] = random.standard_normal(field.white.shape)
    field.white[:, : field.coarse.size] = 0.0
    field.white[0, 0] = (FIRST_HEIGHT - HEIGHT_MEAN) / HEIGHT_SPREAD
    field.counts[:, : lattice.nodes] = counts
    field.expected[:], field.response[:] = field.counts, 1.0
    survey(field)
    return field


def survey(field: Field) -> None:
    """Scale the moves anew, to the `expected` events."""
    _survey(field)
    field.coarse.information[0, 0, 0] += HEIGHT_INERTIA
    take_roots(field.coarse)


@entry_point
def _survey(field: Field) -> None:
    set_scales(field)
    coarse, terms = field.coarse, field.speed
    for layer in range(len(terms)):
        values = field.values[layer]
        for node in range(len(values)):
            values[node] = 0.0
        for kind in range(max(layer - 1, 0), layer or len(field.mass)):
            for node in range(len(values)):
                values[node] += field.expected[kind, node] * field.response[kind, node] ** 2
        collect(field.pyramid, values, field.information[layer])
    for layer in range(len(terms)):
        for spline in range(coarse.size):
            for other in range(len(terms)):
                for cell in range(terms.shape[1]):
                    terms[other, cell] = 0.0
            terms[layer, spline] = 1.0
            to_nodes(field, terms)
            weigh_change(field, True)
            from_nodes(field, terms)
            for other in range(coarse.size):
                coarse.information[layer, spline, other] = terms[layer, other]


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


@inlined
def layer_of(field: Field, kind: int) -> int:
    """Where `to_nodes` leaves a type's values, and `from_nodes` takes them."""
    return min(kind + 1, len(field.values) - 1)


@compiled
def to_nodes(field: Field, terms: Floats) -> None:
    """Each type's values at the nodes, from (layer, coefficient) terms."""
    field.passes += 1
    for layer in range(len(terms)):
        values = field.values[layer]
        spread(field.pyramid, terms[layer], values)
        for first in range(0, len(values) if layer else 0, WIDTH):
            store(values, first, load(values, first) + load(field.values[0], first))


@compiled
def from_nodes(field: Field, terms: Floats) -> None:
    """The transpose of `to_nodes`."""
    for layer in range(min(1, len(terms) - 1), len(terms)):
        collect(field.pyramid, field.values[layer], terms[layer])
        for cell in range(terms.shape[1] if layer else 0):
            terms[0, cell] = terms[layer, cell] + (terms[0, cell] if layer > 1 else 0.0)


@compiled
def weigh_change(field: Field, of_field: bool) -> float:
    """Multiply a change at the nodes by the likelihood's usual curvature, into the field's terms.

    The change is in the field, or else in the log intensity. Returns its squared length.
    """
    length = 0.0
    for kind in range(len(field.mass)):
        values, expected, response = (
            field.values[layer_of(field, kind)],
            field.expected[kind],
            field.response[kind],
        )
        sums, squares, events = repeat(0.0), repeat(0.0), repeat(0.0)
        for first in range(0, len(values), WIDTH):
            change = (
                load(values, first) * load(response, first) if of_field else load(values, first)
            )
            store(values, first, change)
            weighed = change * load(expected, first)
            sums, squares = sums + weighed, squares + weighed * change
            events = events + load(expected, first)
        # The level, which is integrated out, takes up what all cells share.
        mean = total(sums) / (total(events) + 1.0)
        length += total(squares) - mean * total(sums)
        for first in range(0, len(values), WIDTH):
            weights = load(expected, first) * load(response, first)
            store(values, first, (load(values, first) - mean) * weights)
    return length


@compiled
def set_factors(field: Field) -> float:
    """Bring `factor` and `mass` up to date; returns the integral's part of the log likelihood."""
    for layer in range(len(field.white)):
        terms, white, scale = field.terms[layer], field.white[layer], field.scale[layer]
        for cell in range(len(terms)):
            terms[cell] = white[cell] * scale[cell]
    field.terms[0, 0] += HEIGHT_MEAN
    floor = field.floor = 1.0 / (1.0 + math.exp(min(field.terms[0, 0], MOST_LOG)))
    to_nodes(field, field.terms)
    summed, highest = 0.0, repeat(0.0)
    for kind in range(len(field.mass)):
        values, exposure, factor = (
            field.values[layer_of(field, kind)],
            field.exposure[kind],
            field.factor[kind],
        )
        mass = repeat(0.0)
        for first in range(0, len(factor), WIDTH):
            logs = load(values, first)
            factors, highest = (exponential(logs) + 1.0) * floor, greater(logs, highest)
            store(factor, first, factors)
            mass = mass + factors * load(exposure, first)
        field.mass[kind] = total(mass)
        summed -= field.level_shape[kind] * math.log(field.mass[kind] + field.level_rate[kind])
    return summed if largest(highest) < MOST_LOG else -math.inf


@compiled
def log_likelihood(field: Field) -> float:
    """With the levels integrated out. It also sets the factors."""
    summed = set_factors(field)
    for kind in range(len(field.mass)):
        counts, factor = field.counts[kind], field.factor[kind]
        for node in field.occupied:
            summed += counts[node] * math.log(factor[node])
    return summed


@compiled
def find_slope(field: Field) -> None:
    """The gradient of the log likelihood, for the factors that were last set."""
    surplus = 0.0
    for kind in range(len(field.mass)):
        level = field.level_shape[kind] / (field.mass[kind] + field.level_rate[kind])
        surplus += field.events[kind] - level * field.mass[kind]
        values, exposure, counts = (
            field.values[layer_of(field, kind)],
            field.exposure[kind],
            field.counts[kind],
        )
        for first in range(0, len(values), WIDTH):
            factor = load(field.factor[kind], first)
            excess = load(counts, first) / factor - load(exposure, first) * level
            store(values, first, excess * (factor - field.floor))
    from_nodes(field, field.slope)
    field.slope[0, 0] -= (1.0 - field.floor) * surplus
    for layer in range(len(field.white)):
        slope, scale = field.slope[layer], field.scale[layer]
        for cell in range(len(slope)):
            slope[cell] *= scale[cell]


@compiled
def is_accepted(field: Field, move: int, log_ratio: float) -> bool:
    """The Metropolis-Hastings decision. A ratio that is not a number is refused."""
    accepted = -field.random.standard_exponential() < log_ratio + field.tally.bias[move]
    field.tally.proposed[move] += 1
    field.tally.accepted[move] += accepted
    return accepted
