"""A field in one chain: its coefficients and hyperparameters, and what its moves work with."""

import math
from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats, Ints
from ..jit import WIDTH, Struct, inlined
from ..jit.simd import aligned_zeros, padded
from ..supports.lattice import SPLINE_ENERGY, Lattice
from ..trees.state import Tally, new_tally
from .aggregates import Aggregates, new_aggregates
from .coarse import Coarse, new_coarse
from .prior import INTERCEPT_SPREAD, fill_log_scales
from .pyramid import Pyramid, new_pyramid

# The moves' places in `tries` and in the tally.
HYPER_MOVE, INTERCEPT_MOVE, SHEAR, HMC_MOVE = range(4)
TRIES = (2, 2, 3)  # of the first three, for each HMC transition
_BY_COEFFICIENT = (
    "information scale white gradient terms direction saved saved_scale "
    "position momentum frequency regression anchor_precision rescaling"
)


@dataclass(kw_only=True)
class Field(Struct):
    """Layer 0 serves all types of event. With several, each has a further layer of its own.

    Those further layers share a second set of hyperparameters. A layer's first coefficient is a
    constant: layer 0's is the field's own intercept, and the others' are zero.
    """

    pyramid: Pyramid
    coarse: Coarse
    aggregates: Aggregates
    unit: float  # the coefficients' standard deviation that gives the field variance 1
    step: float = 0.0  # of the leapfrog
    divergences: int = 0
    passes: int = 0  # over the nodes, so far
    floor: float = 0.0  # the factor's least value
    tries: Ints  # (move,)
    tally: Tally
    random: np.random.Generator
    counts: Floats  # (type, node) of exact events
    events: Floats  # (type,) with those of the aggregates
    occupied: Ints  # the nodes with events, and node 0 to fill the last vector
    gamma_shape: Floats  # (type,) of the posterior of the model's intercept
    gamma_rate: Floats  # (type,) of its prior
    exposure: Floats  # (type, node) the expected events with no field and no intercept
    factor: Floats  # (type, node) floor + (1 - floor) exp(field)
    flat_factor: Floats  # a view of it
    integral: Floats  # (type,) the sum of their products
    expected: Floats  # (type, node) the events, as a running mean while the moves adapt
    response: Floats  # the same of the log factor's derivative in the field
    information: Floats  # (layer, coefficient) Fisher's, about each alone, as last estimated
    hyper: Floats  # (set, 3) the logs of sigma, rho and nu
    hyper_steps: Floats  # (set,)
    hyper_precision: Floats  # (set, 3, 3) its Cholesky factor
    log_scales: Floats  # (set, depth)
    scale: Floats  # (layer, coefficient) the prior's standard deviation
    white: Floats  # the coefficient over that
    gradient: Floats  # of the log likelihood in `white`
    # During an HMC transition.
    position: Floats  # (layer, coefficient)
    momentum: Floats
    frequency: Floats  # one over the root of the position's mass
    regression: Floats  # on the value that the cell inherits
    anchor_precision: Floats  # of `white` at the anchor
    rescaling: Floats  # takes `white` from the anchor's scale to the present one
    anchor: Floats  # (set, 3)
    hyper_momentum: Floats
    depth_gradient: Floats  # (set, depth) of the log density in `log_scales`
    # Working space.
    terms: Floats  # (layer, coefficient)
    direction: Floats
    saved: Floats
    saved_scale: Floats
    values: Floats  # (layer, node)
    saved_hyper: Floats
    hyper_work: Floats  # (3,)
    by_type: Floats
    scale_gradients: Floats  # (3, depth)

    def set_scales(self) -> None:
        depth_start = self.pyramid.depth_start
        for layer in range(len(self.white)):
            log_scales, scale = self.log_scales[min(layer, 1)], self.scale[layer]
            fill_log_scales(self.hyper[min(layer, 1)], log_scales)
            scale[0] = 0.0 if layer else INTERCEPT_SPREAD
            for depth in range(len(log_scales)):
                # Far smaller scales would change nothing, and subnormal numbers are slow.
                shared = self.unit * math.exp(max(log_scales[depth], -100.0))
                for cell in range(depth_start[depth], depth_start[depth + 1]):
                    scale[cell] = shared

    def is_accepted(self, move: int, log_ratio: float) -> bool:
        """The Metropolis-Hastings decision. A ratio that is not a number is refused."""
        accepted = -self.random.standard_exponential() < log_ratio + self.tally.bias[move]
        self.tally.proposed[move] += 1
        self.tally.accepted[move] += accepted
        return accepted


def layers_for(types: int) -> int:
    return 1 if types == 1 else 1 + types


def occupied_nodes(counts: Floats) -> Ints:
    occupied = np.flatnonzero(counts.any(axis=0))
    return np.pad(occupied, (0, -len(occupied) % WIDTH))


def empty_field(
    lattice: Lattice, counts: Floats, prior: tuple[float, Floats], random: np.random.Generator
) -> Field:
    """Room for a field, given (type, node) counts and the Gamma prior of the model's intercept."""
    types, layers, depths = len(counts), layers_for(len(counts)), len(lattice.split)
    nodes, sets = padded(lattice.nodes) + WIDTH, min(layers, 2)
    shapes = {
        _BY_COEFFICIENT: (layers, 1 + lattice.coefficients),
        "counts exposure factor expected response": (types, nodes),
        "hyper anchor hyper_momentum saved_hyper": (sets, 3),
        "log_scales depth_gradient": (sets, depths),
    }
    arrays = {name: aligned_zeros(*shapes[names]) for names in shapes for name in names.split()}
    arrays["counts"][:, : lattice.nodes] = counts
    nothing = np.empty(0, int), np.empty(0, int)
    return Field(
        pyramid=new_pyramid(lattice),
        coarse=new_coarse(lattice, layers),
        aggregates=new_aggregates([nothing] * 2, np.empty(0), np.zeros(types + 1, int), 0, False),
        flat_factor=arrays["factor"].reshape(-1),
        unit=SPLINE_ENERGY ** (-len(lattice.axes) / 2),
        tries=np.array(TRIES),
        tally=new_tally(HMC_MOVE + 1),
        random=random,
        events=counts.sum(axis=1),
        occupied=occupied_nodes(counts),
        gamma_shape=prior[0] + counts.sum(axis=1),
        gamma_rate=prior[1],
        integral=np.zeros(types),
        hyper_steps=np.ones(sets),
        hyper_precision=np.zeros((sets, 3, 3)),
        values=aligned_zeros(layers, nodes),
        hyper_work=np.zeros(3),
        by_type=np.zeros(types),
        scale_gradients=np.zeros((3, depths)),
        **arrays,  # type: ignore[arg-type]
    )


@inlined
def copy_rows(source: Floats, target: Floats) -> None:
    for layer in range(len(source)):
        old, new = source[layer], target[layer]
        for cell in range(len(old)):
            new[cell] = old[cell]


@inlined
def clear_rows(target: Floats) -> None:
    for layer in range(len(target)):
        row = target[layer]
        for cell in range(len(row)):
            row[cell] = 0.0


@inlined
def multiply_rows(first: Floats, second: Floats, target: Floats) -> None:
    for layer in range(len(target)):
        one, other, new = first[layer], second[layer], target[layer]
        for cell in range(len(new)):
            new[cell] = one[cell] * other[cell]


def log_product(ratios: Floats) -> float:
    summed = 0.0
    for first in range(0, len(ratios), 16):
        product = 1.0
        for place in range(first, min(first + 16, len(ratios))):
            product *= ratios[place]
        summed += math.log(product)
    return summed
