"""A hierarchical reparameterisation, in which finer coefficients make up for coarser ones.

Depths overlap, so where events are many they hold the depths' sum and leave its parts free. A white
coefficient is therefore its `position`, less a `regression` on the value that its cell inherits.
A coarse position then feels only what the finer depths cannot take up, as in a Kalman filter.
The scales are those in `saved_scale`.
"""

from poisson_bart.base import Floats
from ..pyramid import Arrays, bottom_up, top_down
from ..state import Field


@bottom_up
def _regress(given: Arrays, cell: int, taken: float) -> float:
    scale, information, regression, left, coarse = given
    left[cell] = max(information[cell] - taken, 0.0)
    pull = scale[cell] * left[cell] if cell >= coarse else 0.0
    regression[cell] = pull / (1.0 + scale[cell] * pull)
    return taken + regression[cell] * scale[cell] * left[cell]


def find_regression(field: Field, layer: int, left: Floats) -> None:
    """Set `regression`, and the Fisher information that is `left` about each position."""
    scale, information = field.saved_scale[layer], field.information[layer]
    given = scale, information, field.regression[layer], left, field.coarse.size
    left[0] = max(information[0] - _regress(field.pyramid, field.values[layer], given, False), 0.0)


@top_down
def _convert(given: Arrays, cell: int, inherited: float) -> float:
    white, position, regression, scale, to_white = given
    if to_white:
        white[cell] = position[cell] - regression[cell] * inherited
    else:
        position[cell] = white[cell] + regression[cell] * inherited
    return inherited + scale[cell] * white[cell]


def convert(field: Field, to_white: bool) -> None:
    """Set `white` from `position`, or else the reverse."""
    for layer in range(len(field.white)):
        white, position, scale = field.white[layer], field.position[layer], field.saved_scale[layer]
        white[0] = position[0] = position[0] if to_white else white[0]
        given = white, position, field.regression[layer], scale, to_white
        _convert(field.pyramid, field.values[layer], scale[0] * white[0], given, False)


@bottom_up
def _pull_back(given: Arrays, cell: int, passed_up: float) -> float:
    gradient, regression, scale = given
    gradient[cell] += scale[cell] * passed_up
    return passed_up - regression[cell] * gradient[cell]


def pull_back(field: Field, layer: int) -> None:
    """Turn the `gradient` in `white` into that in `position`."""
    gradient, scale = field.gradient[layer], field.saved_scale[layer]
    given = gradient, field.regression[layer], scale
    gradient[0] += scale[0] * _pull_back(field.pyramid, field.values[layer], given, False)
