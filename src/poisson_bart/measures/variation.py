"""How a fit's rate varies: smoothly or in steps, and along which axes."""

from dataclasses import replace

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.posterior.diagnostics import probe_points
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.sampler.curve_draws import CurveDraws
from poisson_bart.sampler.field.draws import FieldDraws
from poisson_bart.sampler.linear import LinearDraws
from poisson_bart.sampler.patches.draws import PatchDraws

POINTS, _RANKING_DRAWS = 600, 16


def axes_by_use(posterior: Posterior) -> list[int]:
    """The axes, from the one that matters most: by the trees' rules, unless there is a field."""
    use = posterior.trees.rules(posterior.window.dimension).mean(axis=(0, 1))
    if posterior.find(FieldDraws) and len(use) > 2:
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
    """The (chain, draw) variance of the log field, curves and terms, over that plus the steps'.

    Variances are over points of which half are events and half lie anywhere in the window.
    """
    smooth, steps = np.zeros((2, posterior.chains, posterior.kept))
    kinds = FieldDraws | CurveDraws | LinearDraws
    if not (gentle := [one for one in posterior.components if isinstance(one, kinds)]):
        return smooth
    sharp = [posterior.trees, *(one for one in posterior.components if isinstance(one, PatchDraws))]
    keys = posterior.keys(probe_points(posterior, POINTS))
    for kind in posterior.shown if len(keys) else ():
        for variance, parts in ((steps, sharp), (smooth, gentle)):
            values = replace(posterior, components=tuple(parts), shown=(kind,)).values(keys)
            variance += np.var(np.log(np.maximum(values, 1e-300)), axis=0)
    return smooth / np.maximum(smooth + steps, 1e-300)


def root_shares(posterior: Posterior) -> Floats:
    """Of the roots that split, the share on each dimension; all zero if none does."""
    roots = posterior.trees.root_axes()
    counts = np.bincount(roots[roots >= 0], minlength=posterior.window.dimension)
    return counts / max(1, int(counts.sum()))


def rules_per_tree(posterior: Posterior) -> Floats:
    """The mean number of rules that a tree has on each dimension."""
    rules = posterior.trees.rules(posterior.window.dimension)
    return rules.mean(axis=(0, 1)) / posterior.leaves().shape[-1]
