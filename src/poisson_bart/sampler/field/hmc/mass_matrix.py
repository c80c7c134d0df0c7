"""The mass matrix: the posterior's precision, as far as the Fisher information tells it.

It has a full block for each set of hyperparameters and for each layer's coarsest coefficients, and
is diagonal in the rest. All scales are those that the field has when it is set.
"""

import math

from poisson_bart.base import Floats
from ..coarse import cholesky_plus_one
from ..prior import fill_log_scales
from ..state import Field
from .reparameterisation import find_regression

# Neighbours share their events, so a fine coefficient is held by only so much of its Fisher
# information: in its mass, and when its scale changes.
MASS_SHARE, SCALING_SHARE = 0.2, 0.3


def set_mass_matrix(field: Field, layer: int) -> None:
    """That of one layer's positions, whose reparameterisation is set with it."""
    scale, information, left = field.scale[layer], field.information[layer], field.frequency[layer]
    find_regression(field, layer, left)
    _factorise_coarse_mass(field, layer, left)
    frequency, precision = field.frequency[layer], field.anchor_precision[layer]
    for cell in range(len(scale)):
        frequency[cell] = 1.0 / math.sqrt(1.0 + MASS_SHARE * scale[cell] ** 2 * left[cell])
        precision[cell] = 1.0 + MASS_SHARE * scale[cell] ** 2 * information[cell]


def _factorise_coarse_mass(field: Field, layer: int, left: Floats) -> None:
    """`left` is the information about each position, once finer ones have made up for it."""
    coarse, scale, information = field.coarse, field.scale[layer], field.information[layer]
    # The model's intercept takes up a constant for nothing, but finer coefficients charge for it.
    charge = (1.0 - left[0] / (information[0] + 1e-300)) / (left[0] + 1e-300)
    lower, known, kept = coarse.lower[layer], coarse.information[layer], coarse.work
    for row in range(coarse.size):
        kept[row] = math.sqrt((left[row] + 1.0) / (information[row] + 1.0))
        for column in range(row + 1):
            entry = kept[row] * kept[column] * known[row, column]
            entry += charge * left[row] * left[column]
            lower[row, column] = scale[row] * scale[column] * entry
    cholesky_plus_one(lower)


def factorise_hyper_precision(field: Field, which: int, least: float, hold: float) -> float:
    """Add `least` to a set's precision given the coefficients; returns half its log determinant.

    As its scale changes, a coefficient is held by the share `hold` of its Fisher information.
    """
    hyper, log_scales = field.hyper[which], field.log_scales[which]
    gradients = field.scale_gradients
    lower, depth_start = field.hyper_precision[which], field.pyramid.depth_start
    for place in range(len(hyper)):
        kept = hyper[place]
        hyper[place] += 0.01
        fill_log_scales(hyper, gradients[place])
        hyper[place] = kept
        for other in range(place + 1):
            lower[place, other] = least if other == place else 0.0
    for depth in range(len(log_scales)):
        held = 0.0
        for layer in range(which, len(field.white) if which else 1):
            information = field.information[layer]
            share = hold * field.scale[layer, depth_start[depth]] ** 2
            for cell in range(depth_start[depth], depth_start[depth + 1]):
                held += share * information[cell] / (1.0 + share * information[cell])
        for place in range(len(hyper)):
            gradients[place, depth] = (gradients[place, depth] - log_scales[depth]) / 0.01
            for other in range(place + 1):
                lower[place, other] += 2 * held * gradients[place, depth] * gradients[other, depth]
    cholesky_plus_one(lower)
    return math.log(lower[0, 0] * lower[1, 1] * lower[2, 2])
