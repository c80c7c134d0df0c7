"""New steps.

Past the window the trees hold their last values. Each draw then replays its own steps, from a
random moment of the past, forward or backward, and turns round at the ends. So steps come at the
past's rate and in its sizes, up as often as down, and a pulse ends as it did.
"""

from dataclasses import replace

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.sampler.patches.draws import PatchDraws
from poisson_bart.sampler.supports.shares import line_slack
from ..dependence import reference_points
from ..posterior import Posterior
from .lattices import Later

# So many moments are spread evenly over the past, there and back; and draws take turns at them.
STARTS = 256


def add_steps(logs: Floats, past: Posterior, later: Later, rng: np.random.Generator) -> None:
    """To the (type, leaf, chain, draw) logs."""
    window, tiling = past.window, past.in_window.tilings[later.partition]
    (start, end), time = window.bounds[later.axis], tiling.axes.index(later.axis)
    # Beside one axis of place, slanted cuts and patches also change in time.
    if window.dimension != 2 and not past.trees.rules(window.dimension)[..., later.axis].any():
        return
    sharp = replace(past, components=(past.trees, *filter(None, [past.find(PatchDraws)])))
    # Covariates take the values that they had at some event.
    seen = tiling.keys_at(window, reference_points(past)[::2], past.in_window.covariates)
    count, length, slack = min(STARTS, past.kept), end - start, line_slack(window)[later.axis]
    leads, moved = np.r_[later.leads, 0 * later.leads], np.r_[later.places, later.places]
    for turn, first in enumerate((rng.permutation(count) + rng.random()) / count * 2 * length):
        some = sharp.select(turns := slice(turn, None, count))
        folded = length - np.abs((first + leads) % (2 * length) - length)
        moved[:, time] = np.clip(start + folded, start + slack, end - slack)
        nodes, node = np.unique(tiling.lattice.leaves_at(moved), return_inverse=True)
        keys = np.column_stack([nodes, np.tile(seen[turn % len(seen), 1:], (len(nodes), 1))])
        for kind in past.shown:
            after, before = np.split(np.log(some.product([(later.partition, keys)], kind))[node], 2)
            logs[kind, :, :, turns] += after - before
