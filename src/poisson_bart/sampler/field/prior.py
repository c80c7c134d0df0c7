"""The field's prior: how its hyperparameters share the variance among the depths.

A Matérn field is a sum of very smooth fields of all ranges l, with variances in proportion to
l^(2 nu) exp(-nu l^2 / rho^2) for each step in log l. Each depth of the lattice is one such field.
Real spectra have bumps, so each depth's log scale deviates from that form by an autoregression.
"""

import math

from poisson_bart.base import Floats

# The marginal standard deviation sigma, the range rho and the smoothness nu: places in `hyper`.
# Then come each depth's deviation from its Matérn scale, and each band's log standard deviation.
SD, RANGE, SMOOTHNESS, GROUPS = range(4)
# The hyperpriors; docs/model.md gives the reasons. The range is a share of the coarsest cell.
SD_SHAPE, SD_RATE, LARGE_SD = 0.5, 0.5, 6.0
# The curves along many axes have that shape or, as likely, all have this one.
FAINT_SD_SHAPE = 0.04
# The field of all three axes, which could take the place of the surface and the curve beside it.
INTERACTION_SD_SHAPE = 0.1
RANGE_MEDIAN, LOG_RANGE_SPREAD = 0.2, 1.1
SMOOTHNESS_MEDIAN, LOG_SMOOTHNESS_SPREAD = 1.5, 0.8
# A depth's log scale deviates from the Matérn one by this share of the deviation above it, and by
# a normal innovation.
DEVIATION_MEMORY, DEVIATION_SPREAD = 0.75, 0.45
# Depths that exist only where the events crowd look rougher than they are, so they deviate less.
CROWDED_SPREAD = 0.2
# The field's intercept is the log of the odds against the floor.
INTERCEPT_MEAN, INTERCEPT_SPREAD = 5.0, 4.0


def log_hyperprior(hyper: Floats, sd_shape: float) -> float:
    """The log density of the three logs, up to a constant."""
    log_range = (hyper[RANGE] - math.log(RANGE_MEDIAN)) / LOG_RANGE_SPREAD
    log_smoothness = (hyper[SMOOTHNESS] - math.log(SMOOTHNESS_MEDIAN)) / LOG_SMOOTHNESS_SPREAD
    of_sd = sd_shape * hyper[SD] - SD_RATE * math.exp(hyper[SD])
    of_sd -= (math.exp(hyper[SD]) / LARGE_SD) ** 6
    return of_sd - 0.5 * (log_range**2 + log_smoothness**2)


def differentiate_hyperprior(hyper: Floats, sd_shape: float) -> tuple[float, float, float]:
    sd = math.exp(hyper[SD])
    return (
        sd_shape - SD_RATE * sd - 6 * (sd / LARGE_SD) ** 6,
        (math.log(RANGE_MEDIAN) - hyper[RANGE]) / LOG_RANGE_SPREAD**2,
        (math.log(SMOOTHNESS_MEDIAN) - hyper[SMOOTHNESS]) / LOG_SMOOTHNESS_SPREAD**2,
    )


def memory(spread: float) -> float:
    """That which keeps the deviations' stationary variance, with innovations of this size."""
    return math.sqrt(1 - (1 - DEVIATION_MEMORY**2) * (spread / DEVIATION_SPREAD) ** 2)


def innovation(hyper: Floats, spreads: Floats, depth: int) -> float:
    """That of a depth's deviation, in its standard deviations."""
    above = hyper[GROUPS + depth - 1] if depth else 0.0
    return (hyper[GROUPS + depth] - memory(spreads[depth]) * above) / spreads[depth]


def chance_of_faint(log_sds: list[float]) -> float:
    """That curves with these logs of sigma have the faint shape."""
    faint, usual = (
        sum(shape * (one + math.log(SD_RATE)) - math.lgamma(shape) for one in log_sds)
        for shape in (FAINT_SD_SHAPE, SD_SHAPE)
    )
    return 1 / (1 + math.exp(min(usual - faint, 700)))


def differentiate_log_scale(hyper: Floats, depth: int) -> tuple[float, float]:
    """In log rho and log nu, but for a term that all depths share. The second is the log itself."""
    smoothness, log_ratio = math.exp(hyper[SMOOTHNESS]), -depth * math.log(2) - hyper[RANGE]
    square = math.exp(2 * log_ratio)
    return smoothness * (square - 1), smoothness * (log_ratio - 0.5 * square)


def fill_log_scales(hyper: Floats, log_scales: Floats, depths: int) -> None:
    """Of the depths and the bands. The depths' Matérn variances sum to sigma squared."""
    top, summed = -math.inf, 0.0
    for depth in range(depths):
        log_scales[depth] = differentiate_log_scale(hyper, depth)[1]
        top = max(top, log_scales[depth])
    for depth in range(depths):
        summed += math.exp(2 * (log_scales[depth] - top))
    for depth in range(depths):
        log_scales[depth] += hyper[SD] - top - 0.5 * math.log(summed)
    for group in range(len(log_scales)):
        log_scales[group] = hyper[GROUPS + group] + (log_scales[group] if group < depths else 0.0)
