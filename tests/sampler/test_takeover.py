"""Trees that take a shape over from a curve, against trees that grow by their own moves.

Those moves are checked against the prior elsewhere. With takeovers alone a chain reaches only trees
of up to two cuts on one feature, so the two are compared among such forests.
"""

import functools

import numpy as np
import pytest
from exact_posterior import chain_means
from watched_fields import watch_fields

from poisson_bart.domain import Covariate, Events, Window
from poisson_bart.options.settings import Settings
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.sampler.field import component, curves, state
from poisson_bart.sampler.trees.component import TreeSampler
from poisson_bart.sampler.trees.on_sites.component import TreesOnSites

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("takeover")]
EDGES, WORST_ALLOWED = np.linspace(0, 1, 37), 4.5
HEIGHT = Covariate("height", (0,), (EDGES,), np.random.default_rng(0).permutation(36) % 7.0)
SEASON = Covariate("day", (0,), (EDGES,), np.tile(np.arange(9) + 0.5, 4) / 9, None, True)


def forests_and_scales(patch, tries, bias=0.0):
    """Each block's trees with one cut and with two, by variable; and the bands' log scales."""
    rate = 2 * np.where(HEIGHT.values > 3, 2, 1) * np.where(abs(SEASON.values - 0.45) < 0.1, 3, 1)
    events = Events((EDGES[1:, None] + EDGES[:-1, None]) / 2, rate)
    rows, keep = [], TreeSampler.keep

    def watched(self, chain, block):
        forest, field = self.forest, chain.components[0].field
        cuts = forest.span[: forest.draft : forest.capacity] // 2
        if ((cuts == 0) | ((cuts <= 2) & (forest.axis >= 0))).all():
            variable = np.minimum(forest.axis, 2)
            shapes = [sum((cuts == n) & (variable == v)) for n in (1, 2) for v in range(3)]
            rows.append([*shapes, *field.log_scales[0, field.pyramid.depths() :]])
        return keep(self, chain, block)

    patch.setattr(TreeSampler, "keep", watched)
    patch.setattr(component, "MOST_TURNS", 1)
    patch.setattr(curves, "FEW_CURVES", 2)  # so that the prior of many curves takes part
    watch_fields(patch, state.TAKEOVER, bias, tries)
    run = {"iterations": 60_000, "burn_in": 600, "thin": 4, "chains": 1, "overdispersion": False}
    settings = Settings(trees=3, grid=6, gamma=0.4, **run)
    sample_posterior(events, Window.box([(0, 1)]), settings, covariates=[HEIGHT, SEASON])
    assert len(rows) > 2_000
    return chain_means(np.array(rows)[None], batches=30)


@functools.cache
def by_the_other_moves():
    with pytest.MonkeyPatch.context() as patch:
        return forests_and_scales(patch, state.TRIES[: state.TAKEOVER])


@pytest.mark.parametrize("bias", [0.0, pytest.param(1.0, marks=pytest.mark.long)])
def test_takeovers_are_exact_unless_spoilt(monkeypatch, bias):
    expected, expected_error = by_the_other_moves()
    monkeypatch.setattr(TreesOnSites, "fast_rates", {})
    mean, error = forests_and_scales(monkeypatch, (1, 1, 1, 1, 0, 0, 0, 1, 0, 30), bias)
    scores = np.abs(mean - expected) / np.hypot(error, expected_error)
    assert (scores.max() > WORST_ALLOWED) == bool(bias)
