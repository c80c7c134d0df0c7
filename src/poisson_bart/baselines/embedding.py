"""An exact, cheap construction of a Gaussian field with exponential covariance on a grid.

Plain circulant embedding fails for long length scales, so this is the intrinsic embedding of
Stein (2002). With D the grid's diameter and C the covariance, the function

    K(r) = C(r) - C(D) - C'(D) (r^2 - D^2) / (2 D)  for r < D, and 0 beyond,

is a covariance too. Having bounded support, it wraps onto a torus without reaching back to the
grid, and there the Hartley basis makes it diagonal. A random plane of variance -C'(D) / D takes
the r^2 term away again. Differences between cells then have exactly the law that C gives them,
and the model's intercept absorbs whatever all the cells share.
"""

import math
from typing import Any

import numpy as np

from poisson_bart.domain import lattice


def embedding(grid: int) -> dict[str, Any]:
    """The part of lgcp.stan's data that depends only on the grid, on the unit square."""
    reach = math.sqrt(2) * (grid - 1)
    lags = np.arange(math.ceil(reach))
    modes = np.arange(grid - 1 + len(lags))
    frequency = np.minimum(modes, len(modes) - modes)
    angle = 2 * np.pi / len(modes)
    phases = angle * np.outer(np.arange(grid), modes)
    # Each lag but 0 stands for itself and its negative.
    cosines = np.cos(angle * np.outer(np.unique(frequency), lags)) * np.where(lags > 0, 2, 1)
    return {
        "grid": grid,
        "modes": len(modes),
        "frequencies": len(cosines),
        "lags": len(lags),
        "diameter": reach / grid,
        # K is 0 at the diameter, so capping the distances cuts it off.
        "distance": np.minimum(np.hypot(lags[:, None], lags), reach) / grid,
        "cosines": cosines,
        "frequency": frequency + 1,
        "basis": (np.cos(phases) + np.sin(phases)) / math.sqrt(len(modes)),
        "position": lattice([(np.arange(grid) + 0.5) / grid - 0.5] * 2),
    }
