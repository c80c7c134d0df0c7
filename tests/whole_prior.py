"""Many draws at once from the prior of trees times a field, as docs/model.md states it.

Only a fit's lattices and features, and the hyperpriors' constants, come from the package.
"""

import numpy as np
from literal_model import (
    basis_at,
    bins_at,
    fields_of,
    grid_bins,
    intercept_of,
    log_curves,
    log_fields,
    log_patches,
    sum_of_patches,
    trees_stand_on_boxes,
    with_floor,
)
from scipy import special

from poisson_bart.model import priors
from poisson_bart.sampler.field import curves
from poisson_bart.sampler.field import prior as hyperprior
from poisson_bart.sampler.field.draws import NO_FLOOR
from poisson_bart.sampler.patches import prior as patch_prior
from poisson_bart.sampler.patches.draws import PatchDraws
from poisson_bart.sampler.supports import lattice as lattices
from poisson_bart.sampler.trees import learning
from poisson_bart.sampler.trees import priors as tree_priors

SHAPE = ("size", "range", "smoothness")


def draw_tree_parameters(rng, draws, trees, axes, sparse, settings):
    """alpha, gamma and delta, each (draw,)."""
    tries = 2 * draws + 100
    if sparse:
        gamma = np.full(tries, settings.gamma or priors.SPARSE_GAMMA)
        delta = np.full(tries, settings.delta or priors.SPARSE_DELTA)
        alpha = rng.lognormal(np.log(learning.SPARSE_ALPHA), learning.HELD_LOG_ALPHA_SPREAD, tries)
    else:
        gamma = rng.beta(learning.GAMMA_SHAPE, learning.GAMMA_SHAPE, tries)
        excess = np.log(learning.DELTA_EXCESS_MEDIAN), learning.LOG_DELTA_EXCESS_SPREAD
        delta = priors.least_delta(axes) + rng.lognormal(*excess, tries)
        if settings.smooth:
            delta[:] = priors.SPARSE_DELTA
        if settings.gamma:
            gamma[:], delta[:] = settings.gamma, settings.delta
        median = learning.ALPHA_A_SPLIT_TREE * (1 + gamma * trees)
        alpha = rng.lognormal(np.log(median), learning.LOG_ALPHA_SPREAD)
    return np.array([alpha, gamma, delta])[:, alpha >= learning.LEAST_ALPHA][:, :draws]


def draw_trees(rng, bins, sizes, groups, trees, parameters):
    """The (draw, site) log products of trees on (site, feature) bins, and (draw, feature) rules.

    Also the (draw, feature) rules that repeat another.
    """
    alpha, gamma, delta = parameters
    draws, members = len(alpha), np.bincount(groups)
    weights = (rng.dirichlet(np.full(len(members), learning.WEIGHT_SHAPE), draws) / members)[
        :, groups
    ]
    logs, rules = np.zeros((draws, len(bins))), np.zeros((draws, len(sizes)))
    seen = np.zeros((draws, len(sizes), max(sizes)), bool)
    for _ in range(trees):
        owner, inside = np.arange(draws), np.ones((draws, len(bins)), bool)
        low, high = np.zeros((draws, len(sizes)), np.int16), np.tile(np.int16(sizes), (draws, 1))
        depth = 0
        while len(owner):
            chance = gamma[owner] * (1.0 + depth) ** -delta[owner]
            splits = (rng.random(len(owner)) < chance) & (high - low > 1).any(axis=1)
            done = owner[~splits]
            values = np.log(rng.gamma(alpha[done])) - special.digamma(alpha[done])
            np.add.at(logs, done, values[:, None] * inside[~splits])
            owner, inside, low, high = (each[splits] for each in (owner, inside, low, high))
            running, rows = np.cumsum(weights[owner] * (high - low > 1), axis=1), range(len(owner))
            feature = (running < rng.random((len(owner), 1)) * running[:, -1:]).sum(axis=1)
            cut = rng.integers(low[rows, feature] + 1, high[rows, feature])
            np.add.at(rules, (owner, feature), 1)
            seen[owner, feature, cut] = True
            left, middle_low, middle_high = bins.T[feature] < cut[:, None], low.copy(), high.copy()
            middle_low[rows, feature] = middle_high[rows, feature] = cut
            low, high = np.r_[low, middle_low], np.r_[middle_high, high]
            owner, inside = np.r_[owner, owner], np.r_[inside & left, inside & ~left]
            depth += 1
    return logs, rules, rules - seen.sum(axis=2)


def draw_rare_trees(rng, bins, sizes, groups, trees, parameters):
    """As `draw_trees`, but each draw is made again until it has splits or none, as it was dealt."""
    draws = parameters.shape[1]
    chance = min(priors.SPLIT_CHANCE, 1 - (1 - priors.SPARSE_GAMMA) ** trees)
    has_splits, left = rng.random(draws) < chance, np.arange(draws)
    logs, (rules, repeats) = np.zeros((draws, len(bins))), np.zeros((2, draws, len(sizes)))
    parameters = np.where([[False], [True], [False]] & ~has_splits, 0, parameters)
    while len(left):
        drawn = draw_trees(rng, bins, sizes, groups, trees, parameters[:, left])
        logs[left], rules[left], repeats[left] = drawn
        left = left[has_splits[left] & ~rules[left].any(axis=1)]
    return logs, rules, repeats


def draw_outlines(rng, count, ends):
    """Rows of patches in a window with these (axis, 2) ends, and whether the prior allows each."""
    own = patch_prior
    radii = np.exp(rng.uniform(*np.log([own.LEAST_RADIUS, own.MOST_RADIUS]), count))
    stretch = rng.normal(0, own.STRETCH_SPREAD, count)
    columns = [
        rng.uniform(*ends.T, (count, 2)),
        np.log(radii * np.diff(ends).max()),
        stretch,
        rng.normal(0, own.ANGLE_SPREAD, count),
        rng.uniform(own.LEAST_SQUARENESS, own.MOST_SQUARENESS, count),
        rng.normal(0, own.HEIGHT_SPREAD, count),
        rng.normal(np.log(own.USUAL_WAVINESS), own.WAVINESS_SPREAD, count),
        rng.standard_normal((count, 12)),
    ]
    return np.column_stack(columns), radii * np.exp(abs(stretch)) < own.MOST_RADIUS


def draw_patches(rng, fit, points, draws):
    """Their (draw, point) logs and (draw,) number, from draws that have none ruled out."""
    own, lattice = patch_prior, fit.find(PatchDraws).lattice
    ends = (fit.window.bounds[list(lattice.axes)] - lattice.origin[:, None]) / lattice.width[
        :, None
    ]
    chances = np.cumprod([1, own.FIRST_ODDS, *[own.LATER_ODDS] * (own.MOST_PATCHES - 1)])
    counts = rng.choice(len(chances), 3 * draws, p=chances / chances.sum())
    rows, is_allowed = draw_outlines(rng, counts.sum(), ends)
    stands = np.bincount(np.repeat(np.arange(len(counts)), counts), ~is_allowed, len(counts)) == 0
    stands &= stands.cumsum() <= draws
    return sum_of_patches(lattice, rows[stands.repeat(counts)], counts[stands], points), counts[
        stands
    ]


def _of_patches(logs, counts):
    return {f"patches at {n}": logs[..., n] for n in range(logs.shape[-1])} | {"patches": counts}


def draw_band_sds(rng, draws, count):
    """Among so many curves, by rejection."""
    sparsity, kept = max(count - curves.FEW_CURVES, 0) ** 2, np.empty(0)
    while len(kept) < draws:
        sds = rng.gamma(curves.BAND_SHAPE, 1 / curves.BAND_RATE, draws)
        kept = np.r_[kept, sds[rng.random(draws) * (1 + sparsity * sds) < 1] if sparsity else sds]
    return kept[:draws]


def draw_curves(rng, fit, points, draws, types):
    """The (draw, type, point) sum of the covariates' curves."""
    logs = np.zeros((draws, types, len(points)))
    for tiling in fit.support.tilings:
        bins = bins_at(tiling, points, fit.support.covariates, 0)
        for feature in tiling.curves.values():
            bands = curves.bands_of(feature, fit.support.variables.get(feature.name))
            count = len(tiling.curves) if len(bands) > 1 else 1
            for band in bands:
                basis = band[:, bins[:, tiling.features.index(feature)]]
                for layers in (1, types)[: min(types, 2)]:
                    sd = draw_band_sds(rng, draws, count)[:, None, None]
                    logs += sd * rng.standard_normal((draws, layers, len(band))) @ basis
    return logs


def draw_hyperparameters(rng, draws, shape):
    """The (draw, 3) logs of a field's size, range and smoothness.

    With a `shape` for each draw, the cut on large sizes is left to the caller.
    """
    if shape is None:
        size = rng.gamma(hyperprior.SD_SHAPE, 1 / hyperprior.SD_RATE, 2 * draws + 20)
        size = size[(size / hyperprior.LARGE_SD) ** 6 < rng.exponential(size=len(size))][:draws]
    else:
        size = rng.gamma(shape, 1 / hyperprior.SD_RATE) + 1e-300
    medians = np.log([hyperprior.RANGE_MEDIAN, hyperprior.SMOOTHNESS_MEDIAN])
    spreads = [hyperprior.LOG_RANGE_SPREAD, hyperprior.LOG_SMOOTHNESS_SPREAD]
    return np.column_stack([np.log(size), rng.normal(medians, spreads, (draws, 2))])


def draw_deviations(rng, draws, depths, everywhere):
    """The (draw, depth) logs of the depths' factors. So many depths cover the whole window."""
    variance = hyperprior.DEVIATION_SPREAD**2 / (1 - hyperprior.DEVIATION_MEMORY**2)
    logs = [np.zeros(draws)]
    for depth in range(depths):
        spread = hyperprior.DEVIATION_SPREAD if depth < everywhere else hyperprior.CROWDED_SPREAD
        logs.append(rng.normal(logs[-1] * np.sqrt(1 - spread**2 / variance), spread))
    return np.column_stack(logs[1:])


def draw_coefficients(rng, lattice, everywhere, hypers, layers=1):
    """The (draw, layer, coefficient) coefficients of fields with those hypers."""
    size, reach, smoothness = np.exp(hypers.T[..., None])
    ratio = 0.5 ** np.arange(len(lattice.split)) / reach
    shares = special.softmax(smoothness * (2 * np.log(ratio) - ratio**2), axis=1)
    scales = size * np.sqrt(shares / lattices.SPLINE_ENERGY ** len(lattice.axes))
    scales *= np.exp(draw_deviations(rng, *scales.shape, everywhere))
    scales = np.repeat(scales, [len(keys) for keys in lattice.split], axis=1)
    return scales[:, None] * rng.standard_normal((len(scales), layers, scales.shape[1]))


def tree_sets(fit, points):
    """For each set of trees: (type x point, feature) bins, sizes, groups, trees, axes, sparse."""
    axes, kinds = fit.window.dimension, range(len(intercept_of(fit)))
    if trees_stand_on_boxes(fit):
        assert fit.settings.trees <= priors.free_trees(axes)
        bins = grid_bins(fit, points)
        return [(bins, [fit.grid] * axes, range(axes), fit.settings.trees, axes, False)]
    sets = []
    for factor in (factor for factor in fit.support.tilings if factor.trees):
        bins = np.vstack([bins_at(factor, points, fit.support.covariates, kind) for kind in kinds])
        names = [f"{one.kind} {one.name}" for one in factor.features]
        groups = np.unique(names, return_inverse=True)[1]
        sizes, axes = [one.bins for one in factor.features], len([*factor.axes, *factor.covariates])
        sets.append((bins, sizes, groups, factor.trees, axes, fit.settings.smooth))
    return sets


def draw_prior(rng, fit, points, draws, probes):
    """The (draw, type, point) log intensities less the intercept, and named quantities.

    Among those is each draw's "log weight", for its rules and its fields' sizes.
    """
    types = len(intercept_of(fit))
    logs, named, rules = np.zeros((draws, types, len(points))), {"log weight": np.zeros(draws)}, []
    shapes = [hyperprior.FAINT_SD_SHAPE, hyperprior.SD_SHAPE]
    shape = rng.choice(shapes, draws) if trees_stand_on_boxes(fit) else None
    for number, (bins, sizes, groups, trees, axes, sparse) in enumerate(tree_sets(fit, points)):
        parameters = draw_tree_parameters(rng, draws, trees, axes, sparse, fit.settings)
        draw = draw_rare_trees if sparse and not fit.settings.gamma else draw_trees
        steps, own, repeats = draw(rng, bins, sizes, np.array(groups), trees, parameters)
        if draw is draw_rare_trees and len(fit.support.tilings[number].axes) > 1:
            gains = np.log(np.maximum(tree_priors.REPEAT_SHARE * np.array(sizes), 1))
            named["log weight"] += np.minimum(repeats @ gains, priors.MOST_FOR_REPEATS)
            slanted = (own - repeats) @ [
                not one.name for one in fit.support.tilings[number].features
            ]
            beyond = np.maximum(slanted - tree_priors.FREE_SLANTED, 0)
            named["log weight"] -= tree_priors.SLANTED_COST * beyond
        logs += steps.reshape(logs.shape)
        rules.append(own)
        if not number:
            named |= _of_parameters(*parameters)
    named |= _of_rules(fit, np.hstack(rules)) if rules else {}
    named |= {f"trees at {probe}": logs[:, -1, probe].copy() for probe in probes if rules}
    if fit.find(PatchDraws):
        own, counts = draw_patches(rng, fit, points, draws)
        logs += own[:, None]
        named |= _of_patches(own[:, probes], counts)
    if fit.settings.smooth and fit.support.covariates:
        logs += (own := draw_curves(rng, fit, points, draws, types))
        named |= {f"curves at {probe}": own[:, -1, probe] for probe in probes}
    for number, factor in enumerate(fit.support.tilings if fit.settings.smooth else ()):
        is_interaction = number > 0 and len(factor.axes) == 3
        first = np.full(draws, hyperprior.INTERACTION_SD_SHAPE) if is_interaction else shape
        hypers = np.stack(
            [draw_hyperparameters(rng, draws, it) for it in (first, shape)[:types]], 1
        )
        if first is not None:
            named["log weight"] -= (np.exp(hypers[:, 0, 0]) / hyperprior.LARGE_SD) ** 6
        basis = basis_at(factor.lattice, points).T
        leaves = factor.lattice.leaves_at(points[:, factor.lattice.axes])
        own = rng, factor.lattice, factor.lattice.depth_of(leaves).min()
        field = draw_coefficients(*own, hypers[:, 0])[:, 0] @ basis
        apart = draw_coefficients(*own, hypers[:, 1], types) @ basis if types > 1 else 0
        intercept = rng.normal(hyperprior.INTERCEPT_MEAN, hyperprior.INTERCEPT_SPREAD, draws)
        intercept = np.full(draws, NO_FLOOR) if is_interaction else intercept
        field = with_floor(field[:, None], intercept[:, None, None]) + apart
        logs += field
        named |= _of_field(number, hypers, intercept, field[:, -1, probes])
    return logs, named


def intercept_prior(events):
    """The Gamma prior of the count that an intercept alone would give, whose mean is `events`."""
    return priors.INTERCEPT_SHAPE, priors.INTERCEPT_SHAPE / np.maximum(events, 1)


def quantities_of(fit, points, probes):
    """What `draw_prior` names, as the fit's (chain, draw) values."""
    last, named = len(intercept_of(fit)) - 1, {}
    fields = log_fields(fit, points[probes], last)
    for number, (own, state) in enumerate(fields_of(fit)):
        named |= _of_field(number, own.hyper[state], own.intercept[state], fields[number])
    own_curves = log_curves(fit, points[probes], last)
    if fit.settings.smooth and fit.support.covariates:
        named |= {f"curves at {probe}": own_curves[..., n] for n, probe in enumerate(probes)}
    own_patches = log_patches(fit, points[probes])
    if fit.find(PatchDraws):
        named |= _of_patches(own_patches, fit.find(PatchDraws).counts)
    if fit.settings.trees:
        named |= _of_parameters(*(fit.trees.trace[name] for name in ("alpha", "gamma", "delta")))
        forests, nodes = fit.trees.forests, fit.trees.forests.nodes()
        draw = np.repeat(np.arange(fit.chains * fit.kept), forests.size.sum(axis=2).ravel())
        rules = np.zeros(
            (fit.chains * fit.kept, 1 + (len(fit.trees.features) or fit.window.dimension))
        )
        np.add.at(rules, (draw, forests.dim[nodes] + 1), 1)
        named |= _of_rules(fit, rules[:, 1:].reshape(fit.chains, fit.kept, -1))
        shown = fit.of_type(last) if last else fit
        steps = np.log(shown.draws(points[probes]) / intercept_of(fit)[last, ..., None]) - (
            fields.sum(0) + own_curves + own_patches
        )
        named |= {f"trees at {probe}": steps[..., n] for n, probe in enumerate(probes)}
    return named


def _of_parameters(alpha, gamma, delta):
    drawn = {"alpha": np.log(alpha), "gamma": gamma, "delta": np.log(delta)}
    return {name: one for name, one in drawn.items() if np.ptp(one) > 0}


def _of_rules(fit, rules):
    """The rules of each group of features, and where they lie among those features."""
    names = np.array(
        [
            f"{number} {one.kind} {one.name}"
            for number, factor in enumerate(fit.support.tilings)
            for one in factor.features
        ]
        or fit.window.names
    )
    named = {f"rules {name}": rules[..., names == name].sum(axis=-1) for name in np.unique(names)}
    return named | {"features of rules": rules @ np.linspace(-1, 1, len(names))}


def _of_field(number, hypers, intercept, values):
    named = {f"field {number} at {n}": values[..., n] for n in range(values.shape[-1])}
    # Chains are slow to cross the sizes that make no difference.
    for which, place in np.ndindex(hypers.shape[-2:]):
        named[f"{SHAPE[place]} {number} {which}"] = np.maximum(hypers[..., which, place], -8)
    return named | ({f"field intercept {number}": intercept} if intercept.min() < NO_FLOOR else {})
