"""How a fit's rate varies: smoothly or in steps, and along which axes."""

import numpy as np

from poisson_bart.base.arrays import Floats
from poisson_bart.posterior.agreement import probe_points
from poisson_bart.posterior.factored import FactoredPosterior
from poisson_bart.posterior.posterior import Posterior

POINTS, _RANKING_DRAWS = 600, 16


def axes_by_use(posterior: Posterior) -> list[int]:
    """The axes, from the one that matters most: by the trees' rules, unless there is a field."""
    use = posterior.rules().mean(axis=(0, 1))
    if isinstance(posterior, FactoredPosterior) and posterior.fields and len(use) > 2:
        few = posterior.select(slice(None, None, max(posterior.kept // _RANKING_DRAWS, 1)))
        points = probe_points(few, POINTS)
        moved = np.tile(points, (len(use) + 1, 1, 1))
        for axis, column in enumerate(np.random.default_rng(0).permutation(points).T):
            moved[axis, :, axis] = column
        logs = np.log(few.mean(np.concatenate(moved)) + 1e-300).reshape(len(moved), -1)
        use = ((logs[:-1] - logs[-1]) ** 2).sum(axis=1)
    return [int(axis) for axis in np.argsort(-use, kind="stable")]


def main_axes(posterior: Posterior) -> tuple[tuple[int, int], list[int]]:
    """The two axes of the map, or else the two that matter most; and the rest, by use."""
    window, order = posterior.window, axes_by_use(posterior)
    is_map = window.region or window.ground or any(window.times)
    first, second = sorted(window.plane if is_map and window.plane else order[:2])
    return (first, second), [axis for axis in order if axis not in (first, second)]


def smooth_share(posterior: Posterior) -> Floats:
    """The (chain, draw) variance of the log field, over that plus the variance of the log trees.

    Variances are over points of which half are events and half lie anywhere in the window.
    """
    smooth, steps = np.zeros((2, posterior.chains, posterior.kept))
    if not isinstance(posterior, FactoredPosterior) or not posterior.fields:
        return smooth
    keys = posterior.keys(probe_points(posterior, POINTS))
    for kind in posterior.shown if len(keys) else ():
        by_part = zip(*posterior.parts(keys, kind), strict=True)
        for variance, parts in zip((steps, smooth), by_part, strict=True):
            if logs := [np.log(np.maximum(each, 1e-300)) for each in parts if each is not None]:
                variance += np.var(sum(logs), axis=0)
    return smooth / np.maximum(smooth + steps, 1e-300)
