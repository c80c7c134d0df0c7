"""The Fisher information of a field's coefficients, which its mass matrix rests on."""

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.sampler.jit import SINGLES, entry_point
from ..dense import RIDGE
from ..likelihood import apply_information
from ..row_information import discount_within_rows
from ..state import Field
from ..vectors import clear, copy
from ..walks import ascend, descend, from_units, to_units
from .mass_matrix import anchor_mass_matrix

# The likelihood is far from normal in the field's intercept, so HMC moves it little.
INTERCEPT_MASS = 4.0
# For each event. A field's mean is free far above the floor, but a chain may later come near it.
MASS_OF_MEAN = 0.003
BELOW_FELT = 0.8  # in the log scale, from where the events and the prior weigh alike


def estimate_information(field: Field) -> None:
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
    first = constant + 1 + curves.first_coefficient[-1]
    for place, column in enumerate(curves.columns, first):
        by_type = (field.expected * column**2).sum(axis=1) * field.unit**2
        information[-len(by_type) :, place] = by_type
        information[0, place] = by_type.sum()
    field.reach[:] = np.sqrt(
        information[0] / np.maximum(information[1:].sum(axis=0), information[0] + 1e-20)
    )
    _set_least_logs(field)
    members, rows = (dense.layer, dense.place), len(dense.place)
    sizes, under = np.zeros(len(dense.scale)), information[0, :constant] + 1e-6
    sizes[:rows] = information[members]
    if len(field.aggregates.information):
        discount_within_rows(field)
    of_curves = np.flatnonzero(dense.place > constant)
    for row in range(rows):
        _find_precision(field, row, False)
        dense.information[row, :rows] = field.position[members]
        if dense.place[row] > constant and not dense.layer[row]:
            means, own = (
                field.position[0, :constant] / under,
                field.curve_places == dense.place[row],
            )
            # In 16 bits, since reading them takes much of a pass.
            field.curve_steps[own] = step = (np.abs(means).max() + 1e-30) / (2**15 - 1)
            field.curve_means[own] = np.rint(np.nan_to_num(means / step))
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


def _set_least_logs(field: Field) -> None:
    """The log scale at which a group's best known coefficient is still nearly all the prior's."""
    firsts = np.r_[field.pyramid.vector_start[:-1] * SINGLES, field.constant]
    firsts = np.r_[firsts, field.constant + 1 + field.curves.first_coefficient[:-1]]
    end = field.constant + 1 + field.curves.first_coefficient[-1]
    most = np.maximum.reduceat(field.information[:, :end], firsts, axis=1) * field.unit**2
    most = np.delete(most, field.pyramid.depths(), axis=1)
    for which, least in enumerate(field.least_logs):
        least[:] = -0.5 * np.log1p((most[1:] if which else most[:1]).max(axis=0)) - BELOW_FELT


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
    field.spread_scales(field.anchor)
    anchor_mass_matrix(field)
