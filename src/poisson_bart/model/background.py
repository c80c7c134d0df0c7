"""The model of presences against a background. docs/background.md gives the reasons."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import (
    Events,
    PresenceBackground,
)
from poisson_bart.options.settings import Settings
from poisson_bart.sampler.chain import Model
from poisson_bart.sampler.field.curves import bands_of
from poisson_bart.sampler.intercept import Gamma, InterceptSampler
from poisson_bart.sampler.keepers import CurveKeeper, LinearKeeper
from poisson_bart.sampler.likelihoods.background import AgainstBackground
from poisson_bart.sampler.regression import RegressionSampler, new_regression
from poisson_bart.sampler.supports.features import Feature, group_numbers, table_features
from poisson_bart.sampler.supports.rows import Rows
from poisson_bart.sampler.supports.support import Variable
from poisson_bart.sampler.supports.terms import design_of, new_term
from . import priors
from .makers import Maker, trees_on_sites

# The trees and alpha for each, alone and beside curves.
TREES_ALONE, TREES_BESIDE_CURVES = (50, 0.8), (8, 20.0)
BINS, GAMMA, DELTA = 32, 0.95, 1.0
# A band's standard deviation if there is one curve; and the niche's depth, for so many at most.
CURVES_SD, NICHE, NICHES = 0.7, 0.12, 12


def against_background(presences: Events, tables: PresenceBackground, settings: Settings) -> Model:
    settings = _with_defaults(settings).filled(1)
    rows, grid = np.concatenate([presences.points, tables.background]), settings.number("grid")
    features = table_features(tables.names, tables.classes, rows, grid, tables.linear)
    if not features:
        settings = replace(settings, trees=0, smooth=False)
    elif not (settings.trees or settings.has_field):
        raise InputError(f"the covariate {features[0].name!r} needs trees, or a place in linear")
    terms, trees = [], settings.number("trees")
    for k in sorted(set(map(tables.names.index, tables.linear))):
        everywhere, own = (
            (one[:, k], np.ones(len(one))) for one in (tables.background, presences.points)
        )
        terms.append(new_term(tables.names[k], tables.classes[k], everywhere, own))
    support = Rows(
        tables.names,
        tables.classes,
        tables.background,
        features,
        trees,
        tuple(terms),
        tables.located,
    )
    likelihood = AgainstBackground(presences, support.quadrature(rows))
    prior = priors.intercept_prior(likelihood.totals, likelihood.exposure, bool(terms))
    components: list[Maker] = [partial(InterceptSampler, likelihood, prior)]
    if trees:
        own_prior = priors.learned_prior(
            settings, group_numbers(features), trees, len(tables.names), False
        )
        # Learning the weights would drop weak covariates too soon.
        own_prior = own_prior._replace(learned=own_prior.learned - {"weights"})
        alone = replace(settings, smooth=False)
        components.append(trees_on_sites(support, 0, likelihood, own_prior, alone))
    if settings.has_field or terms:
        components += _regression(support, likelihood, prior, settings.has_field)
    parts = likelihood, tuple(components), support.pace
    return Model(settings, support, presences, presences, *parts)


def _regression(
    rows: Rows, likelihood: AgainstBackground, prior: Gamma, is_smooth: bool
) -> list[Maker]:
    keys, curves = likelihood.quadrature.keys[0], []
    features = rows.partitions[0].curves if is_smooth else {}
    for column, one in features.items():
        tables = rows.variables[one.name], likelihood.fixed.points, rows.background
        curves.append((keys[:, column], *_niche_curve(one, *tables, len(features))))
    model = new_regression(likelihood, curves, design_of(rows.terms, keys), prior)
    keepers = [CurveKeeper] * bool(curves) + [LinearKeeper] * bool(rows.terms)
    return [
        partial(RegressionSampler, model, len(keys)),
        *(partial(it, 0) for it in keepers),
    ]


def _niche_curve(
    feature: Feature, variable: Variable, presences: Floats, background: Floats, curves: int
) -> tuple[Floats, Floats]:
    """A curve's (coefficient, bin) functions and its (bin,) prior mean, among so many curves.

    That mean falls gently on both sides of the presences' own, as a species' niche does.
    """
    functions = np.vstack(bands_of(feature, variable)) * CURVES_SD / math.sqrt(curves)
    if variable.classes is not None:
        return 2 * functions, np.zeros(feature.bins)
    own, values = variable.at(presences), np.r_[variable.at(presences), variable.at(background)]
    bins = feature.bin_of(values)
    sizes = np.bincount(bins, minlength=feature.bins)
    middles = np.where(sizes, np.bincount(bins, values, feature.bins) / np.maximum(sizes, 1), 0)
    middles = np.clip(middles, np.r_[-np.inf, feature.cuts], np.r_[feature.cuts, np.inf])
    depth = NICHE * min(1, NICHES / curves) * (feature.bins > 2)
    return functions, -depth * np.log1p(((middles - own.mean()) / values.std()) ** 2)


def _with_defaults(settings: Settings) -> Settings:
    """These settings, with the prior of a fit against a background where they leave it open."""
    if settings.prior == "paper":
        raise InputError("the paper's prior has no background: leave out prior")
    usual, alpha = TREES_BESIDE_CURVES if settings.has_field else TREES_ALONE
    trees = usual if settings.trees is None else settings.trees
    return replace(
        settings,
        trees=trees,
        grid=settings.grid or BINS,
        alpha=settings.alpha or alpha * max(trees, 1),
        gamma=settings.gamma or GAMMA,
        delta=DELTA if settings.delta is None else settings.delta,
    )
