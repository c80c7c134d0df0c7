"""New steps, and the trend's course.

Past the window, the trees and the trend hold their last values. Each draw then replays its own
changes, from a random moment of the past, forward or backward, and turns round at the ends. So
steps come at the past's rate and in its sizes, up as often as down, and a pulse ends as it did.
The trend's slope is not replayed, but goes on.
"""

from dataclasses import replace

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.domain import Window
from poisson_bart.sampler.changes import MOST_LOG, Changes
from poisson_bart.sampler.curve_draws import CurveDraws
from poisson_bart.sampler.intensity import Draws
from poisson_bart.sampler.patches.draws import PatchDraws
from poisson_bart.sampler.supports.lattice import Lattice
from poisson_bart.sampler.supports.shares import line_slack
from ..dependence import reference_points
from ..posterior import Posterior

# So many moments are spread evenly over the past, there and back; and draws take turns at them.
STARTS = 256


def changes_ahead(
    past: Posterior,
    number: int,
    lattice: Lattice,
    window: Window,
    axis: int,
    rng: np.random.Generator,
) -> Changes | None:
    """On one partition's later lattice; None if no draw changes."""
    tiling, (start, end) = past.in_window.tilings[number], past.window.bounds[axis]
    leaves = np.unique(lattice.leaves_in(window.bounds[None, tiling.axes])[1])
    places, time = lattice.boxes(leaves).mean(axis=2), tiling.axes.index(axis)
    leads, length = np.maximum(places[:, time] - end, 0), end - start
    wiggles, slopes = _detrended(past, number)
    sharp = [past.trees, *filter(None, [past.find(PatchDraws), wiggles])]
    replayed, slack = replace(past, components=tuple(sharp)), line_slack(past.window)[axis]
    logs = np.zeros((past.events.type_count, len(leaves), past.chains, past.kept), np.float32)
    # Covariates take the values that they had at some event.
    seen = tiling.keys_at(past.window, reference_points(past)[::2], past.in_window.covariates)
    count = min(STARTS, past.kept)
    starts = (rng.permutation(count) + rng.random()) / count * 2 * length
    for turn, first in enumerate(starts if wiggles or _has_steps(past, axis) else ()):
        some, moved = replayed.select(turns := slice(turn, None, count)), np.r_[places, places]
        folded = length - np.abs((first + np.r_[leads, 0 * leads]) % (2 * length) - length)
        moved[:, time] = np.clip(start + folded, start + slack, end - slack)
        nodes, node = np.unique(tiling.lattice.leaves_at(moved), return_inverse=True)
        keys = np.column_stack([nodes, np.tile(seen[turn % len(seen), 1:], (len(nodes), 1))])
        for kind in past.shown:
            later, earlier = np.split(np.log(some.product([(number, keys)], kind))[node], 2)
            logs[kind, :, :, turns] = later - earlier
    if wiggles:
        logs += slopes[:, None] * (leads / tiling.lattice.width[time])[:, None, None]
    logs = logs.reshape(*logs.shape[:2], -1).clip(-MOST_LOG, MOST_LOG)
    if not (changes := logs.any(axis=(0, 1))).any():
        return None
    state = (changes.cumsum() * changes).reshape(past.chains, past.kept)
    return Changes(leaves, np.pad(logs[..., changes], ((0, 0), (0, 0), (1, 0))), state)


def _has_steps(past: Posterior, axis: int) -> bool:
    """Beside one axis of place, slanted cuts and patches also change in time."""
    axes = past.window.dimension
    return axes == 2 or bool(past.trees.rules(axes)[..., axis].any())


def _detrended(past: Posterior, number: int) -> tuple[Draws | None, Floats]:
    """The partition's trend without its slope; and that (type, chain, draw) slope, for a root."""
    curves = past.find(CurveDraws)
    trends = [
        it for it in (curves.curves if curves else ()) if it.partition == number and not it.name
    ]
    if not (curves and trends):
        return None, np.empty(0)
    (trend,), cuts = trends, past.in_window.tilings[number].curves[0].cuts
    edges = np.r_[0, cuts, 2 * cuts[-1] - np.r_[0, cuts][-2]]
    line = (edges[1:] + edges[:-1]) / 2
    line -= line.mean()
    slopes = np.einsum("tbs,b->ts", trend.logs, line) / (line @ line)
    rest = trend._replace(logs=trend.logs - slopes[:, None] * line[:, None])
    return replace(curves, curves=(rest,)), slopes[:, curves.state]
