"""The patches in one chain."""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Floats, Ints
from ..jit import Struct
from ..trees.state import Tally
from .outline import NUMBERS


@dataclass(kw_only=True)
class Patches(Struct):
    """Places are in widths of the lattice's depth 0."""

    count: int = 0
    rows: Floats  # (patch, number)
    draft: Floats  # (number,)
    ends: Floats  # (axis, 2) of the window
    side: float  # its longer one
    cell: float  # the width of the search's raster, whose lines are the lattice's
    log_odds: Floats  # (count,) the prior's, of one more
    places: Floats  # (axis, leaf) the leaves' middles
    leaf: Ints  # (site,)
    inside: Floats  # (leaf,) working space
    random: np.random.Generator
    tally: Tally
    marks: int = 0  # passes over the leaves, so far


def pick_patch(patches: Patches) -> int:
    return int(patches.random.random() * patches.count)


def copy_patch(source: Floats, target: Floats) -> None:
    for number in range(NUMBERS):
        target[number] = source[number]
