"""A field in one chain: its coefficients and hyperparameters, and what its moves work with.

The long arrays are in single precision, which is finer than the 16 bits in which a field is kept.
Sums that decide a move are in double precision.
"""

import math
from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats, Ints
from ..jit import SINGLES, WIDTH, Struct, read, simd, write
from ..jit.simd import aligned_zeros, padded
from ..supports.lattice import SPLINE_ENERGY
from ..trees.state import Tally, new_tally
from .aggregates import Aggregates
from .curves import COPIES, Curves
from .dense import Dense, new_dense
from .design import Design, layers_for
from .prior import GROUPS, INTERCEPT_SPREAD, SD_SHAPE, fill_log_scales
from .pyramid import Pyramid
from .vectors import zeros

# The moves' places in `tries` and in the tally.
HMC, JOINT_HMC, INTERCEPT_MOVE, SHEAR, JUMP, RELOCATION, SD_MOVE, CENTRED_MOVE, PULSE = range(9)
TAKEOVER, PATCH_JUMP, PATCH_RELOCATION, PATCH_SHEAR, TRADE = range(9, 14)
TRIES = (1, 1, 2, 1, 2, 1, 1, 1, 1, 4, 2, 1, 2, 1)
FLAT_TRIES = 3  # of HMC, which is all that a flat field needs
MOST_STEPS = 64  # of a trajectory
# Far smaller scales would change nothing, and subnormal numbers are slow.
LEAST_LOG_SCALE = -18.0
_BY_COEFFICIENT = (
    "white usual_coefficients scale information left pull regression frequency offset standard "
    "momentum gradient position moved direction saved residual search nothing"
)


@dataclass(kw_only=True)
class Field(Struct):
    """Layer 0 serves all types of event. With several, each has a further layer of its own.

    Those further layers share a second set of hyperparameters. Layer 0's constant is the field's
    own intercept, and the others' are zero.
    """

    pyramid: Pyramid
    curves: Curves
    dense: Dense
    aggregates: Aggregates
    constant: int  # its place in a layer
    unit: float  # the coefficients' standard deviation that gives the field variance 1
    sd_shapes: Floats  # (set,) of sigma's prior
    has_floor: float  # 1, or 0 if the factor is a plain exponential and the constant is idle
    spreads: Floats  # (depth,) of its deviation's innovation
    divergences: int = 0
    pace: float = 1.0  # in this trajectory
    sound_forces: int = 0  # rows of `hyper_forces` that the chain has passed through
    passes: int = 0  # over the units, so far
    floor: float = 0.0  # the least value of the lattice's factor
    underflow: float = 0.0  # the logs that the events' factors lack, for being too small to hold
    is_shifted: bool = False
    tries: Ints  # (move,)
    steps: Floats  # (HMC move,) of the leapfrog
    tally: Tally
    random: np.random.Generator
    lattice_places: Ints
    fine_places: Ints  # those outside the dense block
    curve_places: Ints  # those of the curves within it
    curve_means: Ints  # (such place, lattice's place) the curve's mean under each spline, in steps
    curve_steps: Floats  # (such place,)
    is_real: Floats  # (place,) 1 for a coefficient, else 0
    is_fine: Floats
    # By (type, unit).
    rough_counts: Floats  # of exact events, in single precision
    exposure: Floats  # the expected events with no field and no intercept
    rough_exposure: Floats  # over `exposure_unit`
    shift: Floats  # what the steps of the trees have added to the log rate in this block
    factor: Floats  # (floor + (1 - floor) exp(layer 0)) exp(type's layer + curves + shift)
    flat_factor: Floats  # a view of it
    expected: Floats  # the events, as a running mean while the moves adapt
    log_exposure: Floats
    usual_log_exposure: Floats  # with the shift, as a running mean
    usual_excess: Floats  # of the events over those expected, likewise
    change: Floats  # working space
    # By (type, value).
    logs: Floats  # of the curves' entries alone
    node_factor: Floats
    response: Floats  # the derivative of its log in layer 0
    usual_response: Floats  # as a running mean
    # By type.
    events: Floats  # with those of the aggregates
    gamma_shape: Floats  # of the posterior of the model's intercept
    gamma_rate: Floats  # of its prior
    exposure_unit: Floats
    integral: Floats  # the sum of exposure times factor
    by_type: Floats  # working space
    occupied: Ints  # the units with events, and unit 0 to fill the last vector
    counts: Floats  # (type, such unit)
    # By set.
    hyper: Floats  # the logs of sigma, rho, nu and the bands' standard deviations
    sizes: Floats  # (set, group) its coefficients
    log_scales: Floats  # (set, group) of the depths, and then of the bands
    anchor: Floats  # (set, group) those for which the information left was worked out
    tether: Floats  # (set, group)
    least_logs: Floats  # (set, group) below which the events hardly feel a group
    usual_logs: Floats  # (set, group) as they feel them, as a running mean
    log_variances: Floats  # (set, group) likewise
    scale_forces: Floats  # (set, group)
    centred: Floats  # (set, depth) the events' share in the precision of the log scale
    # By hyperparameter, set after set, in whole vectors.
    hyper_mass: Floats  # (row, row) its Cholesky factor
    hyper_momentum: Floats
    hyper_forces: Floats  # (leapfrog step, row) along the last joint trajectory, over its step
    # By (layer, place).
    white: Floats  # the coefficient over its scale
    usual_coefficients: Floats  # as a running mean
    scale: Floats  # the prior's standard deviation
    information: Floats  # Fisher's, about each alone, as last estimated
    left: Floats  # that about its position, once finer ones have made up for it
    pull: Floats  # the likelihood's gradient in that position where the field is 0, roughly
    offset: Floats  # the position of a standard coefficient of 0
    regression: Floats  # on the value that the cell inherits
    by_types: Floats  # (place,) the share of a change in layer 0 that the types' layers take up
    reach: Floats  # (place,) layer 0's response there, over that of the types' layers
    frequency: Floats  # one over the root of the position's mass; 0 in the dense block
    nothing: Floats  # zeros
    # Working space.
    standard: Floats
    momentum: Floats
    gradient: Floats
    position: Floats
    moved: Floats
    direction: Floats
    saved: Floats
    residual: Floats
    search: Floats
    saved_hyper: Floats
    values: Floats  # (layer, value)
    levels: Floats  # (layer,)
    copies: Floats  # (entry and copy,)
    hyper_work: Floats  # (2, row)

    def set_scales(self) -> None:
        for which in range(len(self.hyper)):
            fill_log_scales(self.hyper[which], self.log_scales[which], self.pyramid.depths())
        self.spread_scales(self.log_scales)

    def spread_scales(self, log_scales: Floats) -> None:
        """Give each coefficient the scale of its group."""
        bands, depths = self.curves.first_coefficient, self.pyramid.depths()
        for layer in range(len(self.white)):
            own, scale = log_scales[min(layer, 1)], self.scale[layer]
            for depth in range(depths):
                shared = self.unit * math.exp(max(own[depth], LEAST_LOG_SCALE))
                for first in self.pyramid.places(depth):
                    write(scale, first, read(self.is_real, first) * shared)
            scale[self.constant] = 0.0 if layer else INTERCEPT_SPREAD
            for band in range(len(bands) - 1):
                shared = math.exp(max(own[depths + band], LEAST_LOG_SCALE))
                for number in range(bands[band], bands[band + 1]):
                    scale[self.constant + 1 + number] = shared
            # Types share no part of a term, or each one's prior would lean on the others.
            for number in range(bands[len(bands) - 1], len(self.curves.curve)):
                scale[self.constant + 1 + number] = 1.0 if layer or len(self.white) == 1 else 0.0

    def sum_by_group(self, values: Floats, found: Floats) -> None:
        """Add up (layer, place) values into (set, group) sums."""
        bands, depths = self.curves.first_coefficient, self.pyramid.depths()
        for layer in range(len(values)):
            own = found[min(layer, 1)]
            for group in range(len(own)):
                sums, summed = simd.singles(0.0), own[group] if layer > 1 else 0.0
                if group < depths:
                    for first in self.pyramid.places(group):
                        sums = sums + read(values[layer], first)
                else:
                    for number in range(bands[group - depths], bands[group - depths + 1]):
                        summed += values[layer, self.constant + 1 + number]
                own[group] = summed + simd.total(sums)

    def is_accepted(self, move: int, log_ratio: float) -> bool:
        """The Metropolis-Hastings decision."""
        return self.tally.decide(move, log_ratio, self.random)


def set_counts(field: Field, counts: Floats) -> None:
    field.rough_counts[:] = counts
    occupied = np.flatnonzero(counts.any(axis=0))
    spare = 0, -len(occupied) % WIDTH
    field.occupied = np.pad(occupied, spare)
    field.counts = np.ascontiguousarray(np.pad(counts[:, occupied], ((0, 0), spare)))


def empty_field(
    design: Design,
    aggregates: Aggregates,
    events: Floats,
    prior: tuple[float, Floats],
    random: np.random.Generator,
) -> Field:
    """Room for a field, given each type's events and the Gamma prior of the model's intercept."""
    types, layers, depths = design.types, layers_for(design.types), design.pyramid.depths()
    sets, entries = min(layers, 2), design.curves.first_entry[-1]
    values, bands = design.pyramid.nodes() + entries, len(design.curves.first_coefficient) - 1
    rows = padded(sets * (GROUPS + depths + bands))
    singles = {
        _BY_COEFFICIENT: (layers, design.width),
        "rough_counts rough_exposure shift factor expected change": (types, design.units),
        "log_exposure usual_log_exposure usual_excess": (types, design.units),
        "logs node_factor response usual_response": (types, values),
        "is_real is_fine by_types reach": (design.width,),
        "values": (layers, values),
        "copies": (entries * COPIES,),
    }
    doubles = {
        "exposure": (types, design.units),
        "exposure_unit integral by_type": (types,),
        "log_scales anchor tether scale_forces": (sets, depths + bands),
        "least_logs usual_logs log_variances": (sets, depths + bands),
        "centred": (sets, depths),
        "hyper saved_hyper": (sets, GROUPS + depths + bands),
        "hyper_mass": (rows, rows),
        "hyper_momentum": (rows,),
        "hyper_forces": (MOST_STEPS + 1, rows),
        "hyper_work": (2, rows),
        "steps": (2,),
        "levels": (layers,),
    }
    arrays = {
        name: make(*shape)
        for make, shapes in ((zeros, singles), (aligned_zeros, doubles))
        for names, shape in shapes.items()
        for name in names.split()
    }
    real = np.r_[design.coefficient, design.constant + np.arange(1 + len(design.curves.curve))]
    fine = np.setdiff1d(real, design.dense)
    arrays["is_real"][real] = arrays["is_fine"][fine] = 1
    firsts = design.pyramid.vector_start * SINGLES
    sizes = np.r_[
        np.diff(np.searchsorted(np.sort(real), firsts)), np.diff(design.curves.first_coefficient)
    ]
    layer, place = (
        np.repeat(np.arange(layers)[::-1], len(design.dense)),
        np.tile(design.dense, layers),
    )
    curve_places = design.dense[design.dense > design.constant]
    return Field(
        pyramid=design.pyramid,
        curves=design.curves,
        dense=new_dense(layer, place, np.where(place > design.constant, -1, layer)),
        aggregates=aggregates,
        constant=design.constant,
        sd_shapes=np.array([design.sd_shape, SD_SHAPE][:sets]),
        has_floor=float(design.has_floor),
        spreads=design.spreads,
        flat_factor=arrays["factor"].reshape(-1),
        unit=SPLINE_ENERGY ** (-len(design.lattice.axes) / 2),
        tries=FLAT_TRIES * (np.arange(len(TRIES)) == HMC) if design.is_flat else np.array(TRIES),
        tally=new_tally(len(TRIES)),
        random=random,
        sizes=np.outer([1.0, layers - 1][:sets], sizes),
        lattice_places=design.coefficient,
        fine_places=fine,
        curve_places=curve_places,
        curve_means=aligned_zeros(len(curve_places), design.constant, dtype=np.int16),
        curve_steps=np.zeros(len(curve_places)),
        events=events.astype(np.float64),
        occupied=np.zeros(0, np.int64),
        counts=np.zeros((types, 0)),
        gamma_shape=prior[0] + events,
        gamma_rate=prior[1],
        **arrays,  # type: ignore[arg-type]
    )
