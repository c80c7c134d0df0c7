"""Bursts keep to their season, as epidemics do to winter; a field's prior knows nothing of that.

So with a cycle, each draw takes its new fine coefficients from the same season of an earlier
cycle of its own, instead of from the prior (a seasonal block bootstrap).
"""

from typing import NamedTuple

import numpy as np

from poisson_bart.base import SECONDS_IN, Floats, Ints
from poisson_bart.readers import cycle_of
from poisson_bart.sampler.supports.lattice import Lattice, find_keys, to_keys, to_places
from ..posterior import Posterior

LEAST_CYCLES = 3
# In cycles: the widest cells that are fine, and the standard deviation by which a season shifts.
WIDEST, JITTER = 1 / 4, 1 / 36


class Seasons(NamedTuple):
    """Along the window's `axis`, the last `cycles` of this `length` before the `end`."""

    axis: int
    end: float
    length: float
    cycles: int
    lags: Floats  # (state,)

    def sources(self, lattice: Lattice, depth: int, keys: Ints) -> Ints:
        """For these later cells of a depth, the (cell, state) past ones; -1 where there is none."""
        time = lattice.axes.index(self.axis)
        origin, width = lattice.origin[time], lattice.width[time] / 2**depth
        if width > WIDEST * self.length:
            return np.full((len(keys), len(self.lags)), -1)
        places, whole = to_places(keys, len(lattice.axes)), self.cycles * self.length
        moments = origin + (places[:, [time]] + 0.5) * width - self.lags
        earlier = (self.end - (self.end - moments) % whole - origin) // width
        step = np.diff(to_keys(np.outer([0, 1], np.arange(len(lattice.axes)) == time)))
        moved = keys[:, None] + (earlier.astype(np.int64) - places[:, [time]]) * step
        return find_keys(lattice.split[depth], moved)


def seasons_of(past: Posterior, axis: int, states: int, rng: np.random.Generator) -> Seasons | None:
    """Of the longest cycle that the past holds often enough, if any."""
    (start, end), time = past.window.bounds[axis], past.window.times[axis]
    cycles = [cycle_of(one.name) for one in past.in_window.covariates if one.cyclic]
    lengths = [SECONDS_IN[name] / SECONDS_IN[time.unit] for name in cycles if time]
    counts = {length: int((end - start) / length + 0.01) for length in lengths}
    if not (lengths := [length for length in lengths if counts[length] >= LEAST_CYCLES]):
        return None
    length = max(lengths)
    lags = rng.integers(counts[length], size=states) + JITTER * rng.standard_normal(states)
    return Seasons(axis, end, length, counts[length], lags * length)
