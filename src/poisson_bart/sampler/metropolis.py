"""Random-walk Metropolis steps for a few positive numbers that are independent of each other."""

from collections.abc import Callable, Iterable

import numpy as np

from poisson_bart.base import Floats


def walk_logs(
    log_density: Callable[[Floats], Floats],
    values: Floats,
    widths: Iterable[Floats],
    random: np.random.Generator,
) -> Floats:
    """One step of each width. `log_density` is that of each value's log."""
    current = log_density(values)
    for width in widths:
        moved = values * np.exp(width * random.standard_normal(len(values)))
        proposed = log_density(moved)
        taken = -random.standard_exponential(len(values)) < proposed - current
        values, current = np.where(taken, moved, values), np.where(taken, proposed, current)
    return values
