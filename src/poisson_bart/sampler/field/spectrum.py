"""The field's prior: how its size, range and smoothness share the variance among the levels.

A Matérn field is a sum of very smooth fields of all ranges l, with variances in proportion to
l^(2 nu) exp(-nu l^2 / rho^2) for each step in log l. Each level of the lattice is one such field.
"""

import math

from poisson_bart.base.arrays import Floats
from poisson_bart.sampler.jit.functions import compiled

# Places in a field's `shape`, which holds the logs of sigma, rho and nu.
SIZE, RANGE, SMOOTHNESS = 0, 1, 2
# The hyperpriors; docs/model.md gives the reasons. The range is a share of the level 0 cell.
SIZE_SHAPE, SIZE_RATE, LARGE_SIZE = 0.5, 0.5, 6.0
RANGE_MEDIAN, LOG_RANGE_SPREAD = 0.2, 1.1
SMOOTHNESS_MEDIAN, LOG_SMOOTHNESS_SPREAD = 1.5, 0.8
# The height is the log of the odds against the floor.
HEIGHT_MEAN, HEIGHT_SPREAD = 5.0, 4.0


@compiled
def log_shape_prior(shape: Floats) -> float:
    """The log density of the three logs, up to a constant."""
    log_range = (shape[RANGE] - math.log(RANGE_MEDIAN)) / LOG_RANGE_SPREAD
    log_smoothness = (shape[SMOOTHNESS] - math.log(SMOOTHNESS_MEDIAN)) / LOG_SMOOTHNESS_SPREAD
    of_size = SIZE_SHAPE * shape[SIZE] - SIZE_RATE * math.exp(shape[SIZE])
    of_size -= (math.exp(shape[SIZE]) / LARGE_SIZE) ** 6
    return of_size - 0.5 * (log_range**2 + log_smoothness**2)


@compiled
def fill_log_scales(shape: Floats, log_scales: Floats) -> None:
    """The log standard deviation that each level adds; their variances sum to sigma squared."""
    smoothness, top, summed = math.exp(shape[SMOOTHNESS]), -math.inf, 0.0
    for level in range(len(log_scales)):
        log_ratio = -level * math.log(2) - shape[RANGE]
        log_scales[level] = smoothness * (log_ratio - 0.5 * math.exp(2 * log_ratio))
        top = max(top, log_scales[level])
    for level in range(len(log_scales)):
        summed += math.exp(2 * (log_scales[level] - top))
    for level in range(len(log_scales)):
        log_scales[level] += shape[SIZE] - top - 0.5 * math.log(summed)
