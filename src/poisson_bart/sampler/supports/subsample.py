"""A sample of the sites, where covariates make too many, that keeps each sum unbiased.

Sites are taken in proportion to the events that a rough fit expects there, and weighted by the
inverse of that chance (Horvitz and Thompson). Each leaf of the lattice keeps at least one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from poisson_bart.base import Bools, Floats, Ints

# So much of the sample follows the exposure alone, in case the rough fit is wrong.
EVEN_SHARE = 0.25


class Subsample(NamedTuple):
    """Past `most` sites, about `size` are kept, with `least` for each box."""

    most: int
    size: int
    least: int
    guide: Callable[[int, Ints], Floats] | None  # the rough rate at a partition's keys

    def weights(self, share: Floats, rate: Floats, cell: Ints, box: Ints, certain: Bools) -> Floats:
        """Each site's new share, which is 0 if it is left out. A cell's sites follow each other."""
        mass = share * rate
        in_box, exposed = (np.bincount(box, one) for one in (mass, share))
        sizes = np.maximum(self.size * in_box / in_box.sum(), self.least)
        chance = sizes[box] * (
            (1 - EVEN_SHARE) * mass / in_box[box] + EVEN_SHARE * share / exposed[box]
        )
        wanted, sites = np.bincount(cell, chance := chance + 1e-300), np.bincount(cell)
        chance = np.minimum(chance * np.ceil(wanted)[cell] / wanted[cell], 1)
        chance[certain | (sites <= np.ceil(wanted))[cell]] = 1
        # Those that are certain must not use up their cell's one draw.
        rest = np.bincount(cell, chance * (chance < 1))[cell]
        chance = np.where(chance < 1, np.minimum(chance / np.clip(rest, 1e-300, 1), 1), 1)
        running = np.cumsum(chance) + np.random.default_rng(0).random(len(sites))[cell]
        taken = (np.floor(running) > np.floor(running - chance)) | (chance == 1)
        return np.where(taken, share / chance, 0)
