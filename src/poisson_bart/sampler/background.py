"""Presences against a background, as two Poisson samples whose rates differ by a product of trees.

Given its covariates, a row is then a presence with odds of a level times the trees. A weight for
each row, drawn from an exponential, turns that likelihood into the Poisson one of trees on sites.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from poisson_bart.base.arrays import Floats, Ints, distinct_rows
from poisson_bart.base.errors import InputError
from poisson_bart.domain.samples import Samples
from poisson_bart.sampler.chain import KeptDraws, chain_random, first_capacity
from poisson_bart.sampler.parts import LEAST_BASE
from poisson_bart.sampler.problem import Problem, pose_on_sites
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.sites.features import (
    COVARIATE,
    Feature,
    class_features,
    even_cuts,
    group_numbers,
)
from poisson_bart.sampler.sites.tables import WORD, Sites, new_sites
from poisson_bart.sampler.tree_set import OutOfRoom, Trees

# The prior; docs/background.md gives the reasons.
TREES, BINS, GAMMA, DELTA = 50, 32, 0.95, 1.0
ALPHA_A_TREE = 0.8
LEVEL_SHAPE = 0.5


class Contrast(NamedTuple):
    """What the chains share. Rows that no tree can tell apart are one site."""

    features: tuple[Feature, ...]
    problem: Problem
    presences: Floats  # (site,)
    background: Floats


def with_background_prior(settings: Settings) -> Settings:
    """These settings, with the prior of a fit against a background where they leave it open."""
    if settings.prior == "paper":
        raise InputError("the paper's prior has no background: leave out prior")
    if settings.smooth or settings.trees == 0:
        raise InputError("a fit against a background has trees alone, and no smooth field")
    trees = settings.trees or TREES
    return replace(
        settings,
        trees=trees,
        smooth=False,
        grid=settings.grid or BINS,
        alpha=settings.alpha or ALPHA_A_TREE * trees,
        gamma=settings.gamma or GAMMA,
        delta=DELTA if settings.delta is None else settings.delta,
    )


def bins_of(rows: Floats, names: tuple[str, ...], features: tuple[Feature, ...]) -> Ints:
    """The (row, feature) bins."""
    found = [one.bin_of(rows[:, names.index(one.name)]) for one in features]
    return np.column_stack(found).astype(np.int32)


def contrast(samples: Samples, settings: Settings) -> Contrast:
    rows = np.concatenate([samples.presences, samples.background])
    features = _features(samples, rows, settings.number("grid"))
    keys, site = distinct_rows(bins_of(rows, samples.names, features))
    # Sites that share a word are summed in one step if no rule parts them.
    order = scipy.spatial.cKDTree(keys, WORD // 2).indices
    presences, background = (
        np.bincount(part, minlength=len(keys))[order]
        for part in np.split(site, [len(samples.presences)])
    )
    sites = new_sites(keys[order].T, np.array([one.bins for one in features]), presences)
    groups, trees = group_numbers(features), settings.number("trees")
    problem = pose_on_sites(sites, groups, trees, len(samples.names), settings)
    return Contrast(features, problem, presences.astype(float), background.astype(float))


def _features(samples: Samples, rows: Floats, bins: int) -> tuple[Feature, ...]:
    features = []
    for column in samples.columns:
        values = column.at(rows)
        if column.classes is None:
            features.append(Feature(COVARIATE, column.name, even_cuts(values, bins)))
        elif len(column.classes) > 1:
            sizes = np.bincount(values.astype(int), minlength=len(column.classes))
            features += class_features(COVARIATE, column.name, np.argsort(sizes, kind="stable"))
    if not (varying := tuple(one for one in features if one.bins > 1)):
        raise InputError("no covariate varies among the presences and the background")
    return varying


class BackgroundChain:
    """It counts its sweeps in `done[0]`, and halts when another thread sets `stop[0]`."""

    def __init__(self, model: Contrast, number: int, done: Ints, stop: Ints) -> None:
        self.model, self.number, self.done, self.stop = model, number, done, stop
        self._start(first_capacity(int(model.presences.sum())))

    def _start(self, capacity: int) -> None:
        model = self.model
        self.random, self.capacity = chain_random(model.problem.settings, self.number), capacity
        self.trees = Trees(model.problem, self.random, capacity, self.stop)
        self.trees.learning.weights = False  # Learning them would drop weak covariates too soon.
        self.level = self.mean_level = model.presences.sum() / model.background.sum()
        self.of_trees, self.done[0] = np.ones(len(model.presences)), 0
        self.kept: dict[int, tuple[KeptDraws, float]] = {}

    @property
    def work(self) -> float:
        """About the microseconds spent, but the same on every machine."""
        return self.trees.state.work

    def run(self, settings: Settings) -> list[tuple[KeptDraws, float]] | None:
        """The kept trees, each with their mean over the background; None if halted."""
        wanted = settings.kept_sweeps()
        while self.done[0] < wanted[-1]:
            try:
                self._advance(settings)
            except OutOfRoom:
                # The draws do not depend on the capacity, so this is the same chain with more room.
                self._start(4 * self.capacity + 3)
            if self.stop[0]:
                return None
        return [self.kept[sweep] for sweep in wanted]

    def _advance(self, settings: Settings) -> None:
        """The rows' weights, the level, and then the trees."""
        model, random = self.model, self.random
        weights = random.standard_gamma(model.presences + model.background)
        weights /= 1 + self.level * self.of_trees
        mass = (weights * self.of_trees).sum() + LEVEL_SHAPE / self.mean_level
        self.level = random.standard_gamma(model.presences.sum() + LEVEL_SHAPE) / mass
        sites, size = self.trees.state.product, len(weights)
        assert isinstance(sites, Sites)
        np.maximum(self.level * weights, LEAST_BASE, out=sites.base[:size])
        # The trees have not changed, so their product need not be made afresh.
        sites.rate[:size] = sites.base[:size] * self.of_trees
        sites.word_rate[:] = sites.rate.reshape(-1, WORD).sum(axis=1)
        sweep, wanted = int(self.done[0]) + 1, settings.kept_sweeps()
        kept = self.trees.sweep_to(sweep, settings)
        sites.rate[:] *= np.repeat(sites.word_factor, WORD)
        sites.word_factor[:] = 1
        self.of_trees, self.done[0] = sites.rate[:size] / sites.base[:size], sweep
        if sweep in wanted:
            mean = (self.of_trees * model.background).sum() / model.background.sum()
            self.kept[sweep] = kept[sweep], float(mean)
