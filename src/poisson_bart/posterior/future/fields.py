"""A field on a later lattice, given its past.

The coefficients are independent given their depths' scales. So those that both lattices have stay,
and the rest come from the prior. A fit keeps no scales, so they are drawn given its coefficients.
"""

import numpy as np

from poisson_bart.base import Floats
from poisson_bart.sampler.field.draws import COEFFICIENT_STEPS, States
from poisson_bart.sampler.field.prior import (
    CROWDED_SPREAD,
    DEVIATION_SPREAD,
    GROUPS,
    fill_log_scales,
    memory,
)
from poisson_bart.sampler.field.state import LEAST_LOG_SCALE
from poisson_bart.sampler.supports.lattice import SPLINE_ENERGY, Lattice, find_keys
from .seasons import Seasons

# A depth's log deviation from its Matérn scale takes these values, so a scale is good to 1%.
DEVIATIONS = np.linspace(-5, 5, 501)


def field_ahead(
    field: States,
    old: Lattice,
    new: Lattice,
    base: int,
    seasons: Seasons | None,
    rng: np.random.Generator,
) -> States:
    """`base` is the number of depths that span the past."""
    scales, layers = draw_scales(field, old, base, rng), len(field.multiples)
    terms = np.empty((layers, new.coefficients, len(field.step)), np.float32)
    for depth, keys in enumerate(new.split):
        own = terms[:, new.depth_start[depth] : new.depth_start[depth + 1]]
        own[:] = rng.standard_normal(own.shape, np.float32)
        own *= scales[np.minimum(np.arange(layers), 1), None, depth]
        known = find_keys(old.split[depth], keys)[:, None].repeat(len(field.step), axis=1)
        if seasons:
            known = np.where(known >= 0, known, seasons.sources(old, depth, keys))
        kept = np.take_along_axis(field.multiples, old.depth_start[depth] + known[None], 1)
        np.copyto(own, kept * field.step.astype(np.float32), where=known >= 0)
    step = np.maximum(np.abs(terms).max(axis=(0, 1)), 1e-30).astype(np.float64) / COEFFICIENT_STEPS
    multiples = np.rint(terms / step.astype(np.float32)).astype(np.int16)
    return field._replace(multiples=multiples, step=step)


def draw_scales(field: States, lattice: Lattice, base: int, rng: np.random.Generator) -> Floats:
    """The (set, depth, state) standard deviations, by forward filtering and backward sampling.

    The first set is the layer that all types share, and the second their own.
    """
    depths, sets = len(lattice.split), []
    spreads = np.where(np.arange(depths) < base, DEVIATION_SPREAD, CROWDED_SPREAD)
    moves = [_transition(spread) for spread in spreads]
    for which, layers in enumerate(filter(len, np.split(field.multiples, [1]))):
        matern = np.empty((len(field.step), depths))
        for hyper, row in zip(field.hyper[:, which], matern, strict=True):
            fill_log_scales(np.pad(hyper[:GROUPS], (0, depths)), row, depths)

        def log_scales(depth: int, deviations: Floats, matern: Floats = matern) -> Floats:
            logs = np.maximum(matern[:, [depth]] + deviations, LEAST_LOG_SCALE)
            return logs - len(lattice.axes) / 2 * np.log(SPLINE_ENERGY)

        filtered, chances = [], 1.0 * (DEVIATIONS[None] == 0)
        for depth, own in enumerate(np.split(layers, lattice.depth_start[1:-1], axis=1)):
            squares = np.einsum("lcs,lcs->s", own, own, dtype=np.float64)[:, None]
            logs = log_scales(depth, DEVIATIONS)
            fits = -own[..., 0].size * logs - squares * field.step[:, None] ** 2 / 2 / np.exp(
                2 * logs
            )
            # Coefficients that all round to 0 say only that the scale is small.
            fits = np.where(squares > 0, fits, np.where(np.exp(logs) < field.step[:, None], 0, -50))
            fits += np.log(chances @ moves[depth] + 1e-300)
            filtered.append(chances := np.exp(fits - fits.max(axis=1, keepdims=True)))
        drawn, ahead = np.empty((depths, len(field.step))), np.ones(1)
        for depth in reversed(range(depths)):
            running = np.cumsum(filtered[depth] * ahead, axis=1)
            chosen = (running < rng.random((len(running), 1)) * running[:, -1:]).sum(axis=1)
            drawn[depth] = np.exp(log_scales(depth, DEVIATIONS[chosen, None]))[:, 0]
            ahead = moves[depth].T[chosen] + 1e-300
        sets.append(drawn)
    return np.array(sets)


def _transition(spread: float) -> Floats:
    """From the deviation of the depth above to that of this one, up to a constant."""
    return np.exp(-0.5 * ((DEVIATIONS - memory(spread) * DEVIATIONS[:, None]) / spread) ** 2)
