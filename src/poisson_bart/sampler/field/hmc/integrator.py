"""The Hamiltonian of a field's coefficients and hyperparameters, and its leapfrog step.

Given thousands of coefficients the hyperparameters can hardly move, so they drag them along: each
follows its scale as far as the events leave it free. Meanwhile `white` holds the coefficients as
they would be at the anchor. Times `rescaling` they are white again, and `scale` includes that
factor. Momenta are whitened by the mass matrix, so the kinetic energy is half their sum of squares.
"""

import math

from poisson_bart.base import Floats
from ..coarse import dot, solve_lower, solve_upper
from ..likelihood import find_gradient, log_likelihood, set_factors
from ..prior import SMOOTHNESS, fill_log_scales, log_hyperprior
from ..state import Field, log_product, multiply_rows
from .mass_matrix import MASS_SHARE
from .reparameterisation import convert, pull_back

HYPER_FREQUENCY = 1.5  # given the coefficients
FINITE_DIFFERENCE = 1e-6


def anchor_sd(hyper: Floats) -> float:
    """A smoother field's scales change faster with its hyperparameters."""
    return 0.6 / (2.0 + math.exp(hyper[SMOOTHNESS]))


def rescale(field: Field) -> None:
    """Bring `scale` and `rescaling` up to date with the hyperparameters."""
    field.set_scales()
    for layer in range(len(field.white)):
        scale, information = field.scale[layer], field.information[layer]
        rescaling, at_anchor = field.rescaling[layer], field.anchor_precision[layer]
        for cell in range(len(scale)):
            precision = 1.0 + MASS_SHARE * scale[cell] ** 2 * information[cell]
            rescaling[cell] = math.sqrt(at_anchor[cell] / precision)
            scale[cell] *= rescaling[cell]


def _log_hyper_density(field: Field, which: int) -> float:
    """The hyperprior, and the anchor's density given the hyperparameters."""
    hyper, distance = field.hyper[which], 0.0
    for place in range(len(hyper)):
        distance += (hyper[place] - field.anchor[which, place]) ** 2
    sd = anchor_sd(hyper)
    return log_hyperprior(hyper) - 0.5 * distance / sd**2 - len(hyper) * math.log(sd)


def energy(field: Field) -> float:
    """Kinetic and potential, but for the likelihood's part."""
    summed = 0.0
    multiply_rows(field.white, field.rescaling, field.direction)
    for layer in range(len(field.white)):
        white, momentum = field.direction[layer], field.momentum[layer]
        summed += 0.5 * (dot(white, white, len(white)) + dot(momentum, momentum, len(momentum)))
        summed -= log_product(field.rescaling[layer])
    for which in range(len(field.hyper)):
        momentum = field.hyper_momentum[which]
        summed += 0.5 * dot(momentum, momentum, len(momentum)) - _log_hyper_density(field, which)
    return summed


def _find_gradients(field: Field) -> None:
    """Those of the log density: `gradient` in the positions, `depth_gradient` in the log scales."""
    find_gradient(field)
    depth_start = field.pyramid.depth_start
    for layer in range(len(field.white)):
        white, gradient, own = field.white[layer], field.gradient[layer], field.direction[layer]
        rescaling, at_anchor = field.rescaling[layer], field.anchor_precision[layer]
        for cell in range(len(white)):
            free, pull = rescaling[cell] ** 2 / at_anchor[cell], rescaling[cell] ** 2 * white[cell]
            own[cell] = free * gradient[cell] * white[cell] + (1 - free) * (pull * white[cell] - 1)
            gradient[cell] -= pull
        pull_back(field, layer)
        sums = field.depth_gradient[min(layer, 1)]
        for depth in range(len(sums)):
            summed = sums[depth] if layer > 1 else 0.0
            for cell in range(depth_start[depth], depth_start[depth + 1]):
                summed += own[cell]
            sums[depth] = summed


def _find_hyper_gradient(field: Field, which: int, gradient: Floats) -> None:
    hyper, by_depth = field.hyper[which], field.depth_gradient[which]
    log_scales, depths = field.scale_gradients[0], len(by_depth)
    here = _log_hyper_density(field, which) + dot(by_depth, field.log_scales[which], depths)
    for place in range(len(hyper)):
        kept = hyper[place]
        hyper[place] += FINITE_DIFFERENCE
        fill_log_scales(hyper, log_scales)
        there = _log_hyper_density(field, which) + dot(by_depth, log_scales, depths)
        hyper[place], gradient[place] = kept, (there - here) / FINITE_DIFFERENCE


def _step_block(
    root_mass: Floats, position: Floats, momentum: Floats, work: Floats, kick: float, drift: float
) -> None:
    """For the first few positions, whose mass matrix is full. `work` brings their gradient."""
    solve_lower(root_mass, work)
    for place in range(len(root_mass)):
        momentum[place] += kick * work[place]
        work[place] = momentum[place]
    solve_upper(root_mass, work)
    for place in range(len(root_mass)):
        position[place] += drift * work[place]


def _leapfrog_step(field: Field, kick: float, drift: float) -> None:
    """The momenta, then the positions. Fine ones turn, which keeps their prior's energy exactly."""
    _find_gradients(field)
    for which in range(len(field.hyper)):
        hyper, momentum, work = field.hyper[which], field.hyper_momentum[which], field.hyper_work
        _find_hyper_gradient(field, which, work)
        quick_kick, quick_drift = HYPER_FREQUENCY * kick, HYPER_FREQUENCY * drift
        _step_block(field.hyper_precision[which], hyper, momentum, work, quick_kick, quick_drift)
    for layer in range(len(field.white)):
        position, momentum = field.position[layer], field.momentum[layer]
        frequency, gradient = field.frequency[layer], field.gradient[layer]
        _step_block(field.coarse.lower[layer], position, momentum, gradient, kick, drift)
        for cell in range(field.coarse.size, len(position)):
            pushed = momentum[cell] + kick * frequency[cell] * (gradient[cell] + position[cell])
            tangent = 0.5 * drift * frequency[cell]
            inverse = 1.0 / (1.0 + tangent * tangent)
            cosine, sine = 2.0 * inverse - 1.0, 2.0 * tangent * inverse
            momentum[cell] = cosine * pushed - sine * position[cell]
            position[cell] = cosine * position[cell] + sine * pushed


def integrate(field: Field, step: float, steps: int) -> float:
    """Take so many leapfrog steps from fresh factors; returns the log likelihood at the end."""
    for taken in range(steps):
        if taken:
            set_factors(field)
        _leapfrog_step(field, step if taken else step / 2, step)
        convert(field, True)
        rescale(field)
    at_end = log_likelihood(field)
    _leapfrog_step(field, step / 2, 0.0)
    return at_end
