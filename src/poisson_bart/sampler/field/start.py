"""A chain's first field, and the surveys that scale its moves."""

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.sampler.field.coarse import factorise, new_coarse, take_roots
from poisson_bart.sampler.field.imitation import add, inner, solve
from poisson_bart.sampler.field.lattice import SPLINE_ENERGY, Lattice
from poisson_bart.sampler.field.likelihood import (
    find_slope,
    from_nodes,
    log_likelihood,
    to_nodes,
    weigh_change,
)
from poisson_bart.sampler.field.pyramid import (
    collect,
    new_pyramid,
)
from poisson_bart.sampler.field.spectrum import (
    HEIGHT_MEAN,
    HEIGHT_SPREAD,
    RANGE_MEDIAN,
)
from poisson_bart.sampler.field.state import SHEAR, Field, layers_for, set_scales
from poisson_bart.sampler.jit.functions import entry_point
from poisson_bart.sampler.jit.lanes import (
    WIDTH,
    aligned_zeros,
    padded,
)
from poisson_bart.sampler.state import new_tally

FIRST_STEP = 0.2
FIRST_HEIGHT = 2.0
# Rough, or many events would find their fine detail only by blowing up the whole field.
FIRST_SMOOTHNESS = 0.4
NEWTON_STEPS = 100
# The likelihood is far from normal in the height, so a trajectory moves it little.
HEIGHT_INERTIA = 4.0
# For each event. A field's mean is free far above the floor, but a chain may later come near it.
INERTIA_OF_MEAN = 0.003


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
    by_coefficient = iter(np.zeros((14, layers, 1 + lattice.coefficients)))
    occupied = np.flatnonzero(counts.any(axis=0))
    start = np.log([size, RANGE_MEDIAN, FIRST_SMOOTHNESS])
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
        occupied=np.pad(occupied, (0, -len(occupied) % WIDTH)),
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
        saved_shape=np.zeros((shapes, 3)),
        anchor=np.zeros((shapes, 3)),
        shape_speed=np.zeros((shapes, 3)),
        level_force=np.zeros((shapes, len(lattice.split))),
        growth=next(by_coefficient),
        held=next(by_coefficient),
        relief=next(by_coefficient),
        position=next(by_coefficient),
        shape_change=np.zeros(3),
        stiffness=np.zeros((shapes, 3, 3)),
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
    for full, own in zip(field.coarse.information, field.information, strict=True):
        shares = own[: len(full)]
        full += INERTIA_OF_MEAN * np.outer(shares, shares) / (shares[0] + 1.0)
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


@entry_point
def approach_mode(field: Field) -> None:
    """Newton's method, with the prior centred on the random start so that it keeps its noise.

    Many events would rather have a flat rate than a random field, and a trajectory would sink the
    whole field below its floor, where nothing pulls it back. So the height is held meanwhile.
    """
    white, offset, length = field.white, field.saved, 1.0
    white[0, 0] = field.scale[0, 0] = 0.0
    for layer in range(len(white)):
        factorise(field.coarse, layer, field.scale[layer])
    add(offset, 0.0, white, 0.0)
    for _ in range(NEWTON_STEPS):
        before = log_likelihood(field) - 0.5 * inner(offset, offset)
        find_slope(field)
        add(field.slope, 1.0, offset, -1.0)
        solve(field, 0.0)
        add(white, 1.0, field.direction, length)
        add(offset, 1.0, field.direction, length)
        if log_likelihood(field) - 0.5 * inner(offset, offset) > before:
            length = min(1.5 * length, 1.0)
        else:
            add(white, 1.0, field.direction, -length)
            add(offset, 1.0, field.direction, -length)
            length /= 4
    set_scales(field)
