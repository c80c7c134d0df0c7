"""The field's prior: how its hyperparameters share the variance among the depths.

A Matérn field is a sum of very smooth fields of all ranges l, with variances in proportion to
l^(2 nu) exp(-nu l^2 / rho^2) for each step in log l. Each depth of the lattice is one such field.
"""

import math

from poisson_bart.base import Floats

# The marginal standard deviation sigma, the range rho and the smoothness nu: places in `hyper`.
SD, RANGE, SMOOTHNESS = 0, 1, 2
# The hyperpriors; docs/model.md gives the reasons. The range is a share of the coarsest cell.
SD_SHAPE, SD_RATE, LARGE_SD = 0.5, 0.5, 6.0
# The curves along many axes have that shape or, as likely, all have this one.
FAINT_SD_SHAPE = 0.04
RANGE_MEDIAN, LOG_RANGE_SPREAD = 0.2, 1.1
SMOOTHNESS_MEDIAN, LOG_SMOOTHNESS_SPREAD = 1.5, 0.8
# The field's intercept is the log of the odds against the floor.
INTERCEPT_MEAN, INTERCEPT_SPREAD = 5.0, 4.0


def log_hyperprior(hyper: Floats, sd_shape: float) -> float:
    """The log density of the three logs, up to a constant."""
    log_range = (hyper[RANGE] - math.log(RANGE_MEDIAN)) / LOG_RANGE_SPREAD
    log_smoothness = (hyper[SMOOTHNESS] - math.log(SMOOTHNESS_MEDIAN)) / LOG_SMOOTHNESS_SPREAD
    of_sd = sd_shape * hyper[SD] - SD_RATE * math.exp(hyper[SD])
    of_sd -= (math.exp(hyper[SD]) / LARGE_SD) ** 6
    return of_sd - 0.5 * (log_range**2 + log_smoothness**2)


def chance_of_faint(log_sds: list[float]) -> float:
    """That curves with these logs of sigma have the faint shape."""
    faint, usual = (
        sum(shape * (one + math.log(SD_RATE)) - math.lgamma(shape) for one in log_sds)
        for shape in (FAINT_SD_SHAPE, SD_SHAPE)
    )
    return 1 / (1 + math.exp(min(usual - faint, 700)))


def fill_log_scales(hyper: Floats, log_scales: Floats) -> None:
    """The log standard deviation that each depth adds; their variances sum to sigma squared."""
    smoothness, top, summed = math.exp(hyper[SMOOTHNESS]), -math.inf, 0.0
    for depth in range(len(log_scales)):
        log_ratio = -depth * math.log(2) - hyper[RANGE]
        log_scales[depth] = smoothness * (log_ratio - 0.5 * math.exp(2 * log_ratio))
        top = max(top, log_scales[depth])
    for depth in range(len(log_scales)):
        summed += math.exp(2 * (log_scales[depth] - top))
    for depth in range(len(log_scales)):
        log_scales[depth] += hyper[SD] - top - 0.5 * math.log(summed)
