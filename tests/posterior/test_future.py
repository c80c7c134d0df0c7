"""The parts of a forecast, each against an exact answer or a slow literal version."""

from dataclasses import replace

import numpy as np
import pytest
from dated_fits import KINDS, ahead, fitted

import poisson_bart
from poisson_bart.domain import lattice as grid_of
from poisson_bart.posterior.future import ceiling, fields, seasons, steps, trend
from poisson_bart.posterior.future.lattices import Later
from poisson_bart.sampler.changes import ChangeDraws
from poisson_bart.sampler.field import prior
from poisson_bart.sampler.field.draws import FieldDraws, States
from poisson_bart.sampler.supports.lattice import SPLINE_ENERGY, to_places
from poisson_bart.sampler.trees.forests import Forests

pytestmark = [pytest.mark.xdist_group("dated"), pytest.mark.filterwarnings("ignore")]


def later_of(forecast):
    return Later.of(0, forecast.in_window.tilings[0], forecast.window, 0)


@pytest.mark.parametrize("kind", KINDS)
def test_a_forecast_starts_where_each_draw_ended(kind):
    past, future = fitted(kind)._posterior, ahead(kind)._posterior
    points = past.support.anywhere(80, np.random.default_rng(0))

    def logs(own, days):
        points[:, -1] = past.window.high[-1] + days
        return np.log(replace(own, components=(own.find(FieldDraws),)).draws(points))

    end, start, later = logs(past, -1e-3), logs(future, 1e-3), logs(future, 364)
    # The window may end where two cells meet, which differ as any neighbours do.
    cell = max(
        it.lattice.width[-1] / 2 ** len(it.lattice.split) for it in past.in_window.tilings[-2:]
    )
    usual = np.abs(end - logs(past, -1e-3 - 2 * cell)).mean()
    assert np.abs(start - end).mean() < min(1.5 * usual, np.abs(later - end).mean())


@pytest.mark.parametrize("kind", ["line", "strip", "map", "types"])
def test_its_integrals_are_sums_of_its_rate_over_several_roots(kind):
    future = fitted(kind).forecast("2031-01-01")._posterior.select(slice(2))
    assert max(future.in_window.tilings[-1].lattice.roots) >= 2
    box = future.window.bounds
    box[:-1], box[-1] = (0.125, 0.375), box[-1, 0] + np.array([200, 2800])
    sizes = [[60_000], [96, 1_500], [16, 16, 1_500]][len(box) - 1]
    points = grid_of(
        [a + (b - a) * (np.arange(n) + 0.5) / n for (a, b), n in zip(box, sizes, strict=True)]
    )
    slow = 0
    for one in future.with_own_exposures() or [future]:
        slow += (one.draws(points) * np.exp(one.window.log_exposure(points))).mean(axis=2)
    np.testing.assert_allclose(future.expected_count(box), slow * np.diff(box).prod(), rtol=0.01)


def test_scales_are_drawn_as_weighted_draws_from_the_prior_have_them():
    lattice = fitted("line")._posterior.in_window.tilings[0].lattice
    lattice, rng, count = replace(lattice, split=lattice.split[:3]), np.random.default_rng(0), 3_000
    hyper, multiples = np.log([0.7, 0.4, 1.5]), rng.normal(0, 900, lattice.coefficients).round()
    states = np.tile(multiples[None, :, None], count), np.full(count, 1e-3)
    field = States(*states, np.tile(hyper, (count, 1, 1)), np.zeros(count))
    drawn = np.log(fields.draw_scales(field, lattice, 2, rng)[0])

    matern, deviation, logs = np.empty(3), 0, []
    prior.fill_log_scales(np.pad(hyper, (0, 3)), matern, 3)
    for depth, spread in enumerate([0.45, 0.45, 0.2]):
        deviation = prior.memory(spread) * deviation + rng.normal(0, spread, 400_000)
        logs.append(matern[depth] + deviation - np.log(SPLINE_ENERGY) / 2)
    logs = np.array(logs)
    each = logs[np.repeat(range(3), np.diff(lattice.depth_start))]
    weights = np.exp((-each - 0.5 * (1e-3 * multiples[:, None] / np.exp(each)) ** 2).sum(axis=0))
    np.testing.assert_allclose(drawn.mean(axis=1), np.average(logs, 1, weights), atol=0.025)
    np.testing.assert_allclose(np.cov(drawn), np.cov(logs, aweights=weights), atol=0.01)


def test_new_coefficients_vary_as_the_old_ones_of_their_depth():
    old, new = (it._posterior.find(FieldDraws) for it in (fitted("strip"), ahead("strip")))
    sizes = []
    for one in (old, new):
        terms = one.fields[0].multiples[0] * one.fields[0].step
        sizes.append(terms[slice(*one.lattices[0].depth_start[3:5])].std(axis=0))
    assert np.median(sizes[1] / sizes[0]) == pytest.approx(1, abs=0.1)


def with_tree(past, dim, cut, value):
    """Every draw's first tree is this one."""
    shape = past.trees.forests.start.shape
    nodes = [[*own, *[rest] * (shape[2] - 1)] for own, rest in ((dim, -1), (cut, 0), (value, 1.0))]
    kinds = np.int16, np.int16, np.float64
    tiled = (
        np.tile(own, shape[0] * shape[1]).astype(it) for own, it in zip(nodes, kinds, strict=True)
    )
    return replace(past, components=(replace(past.trees, forests=Forests.parse(*tiled, shape)),))


def replayed(*tree):
    past, later = with_tree(fitted("line")._posterior, *tree), later_of(ahead("line")._posterior)
    logs = np.zeros((1, len(later.leaves), past.chains, past.kept))
    steps.add_steps(logs, past, later, np.random.default_rng(0))
    return later.leads / 1461, logs[0].reshape(len(later.leaves), -1)


def test_a_step_comes_again_at_its_rate_and_size_up_as_often_as_down():
    leads, logs = replayed([0, -1, -1], [250, 0, 0], [0, 1, 3])
    assert set(np.unique(np.exp(logs).round(4))) == {0.3333, 1, 3}
    for sign in (-1, 1):
        np.testing.assert_allclose((sign * logs > 0).mean(axis=1), leads / 2, atol=0.02)


def test_a_pulse_ends_as_it_did():
    leads, logs = replayed([0, -1, 0, -1, -1], [250, 0, 300, 0, 0], [0, 1, 0, 3, 1])
    share = 50 / fitted("line")._posterior.trees.features[0].bins  # of the time, however far ahead
    np.testing.assert_allclose((logs > 0).mean(axis=1)[leads > share], share, atol=0.035)


def test_a_straight_trend_goes_on_straight():
    later, rng = np.linspace(0.1, 2, 5), np.random.default_rng(0)
    found = trend.continued(np.tile(1 + 3 * trend.KNOTS[:, None], 9), later, rng)
    np.testing.assert_allclose(found, np.tile(1 + 3 * later[:, None], 9), atol=1e-4)


def test_the_trend_is_calibrated_for_curves_from_its_own_model():
    rng, later, ranks = np.random.default_rng(0), np.array([0.05, 0.3]), []
    moments = np.r_[trend.KNOTS, later]
    for reach in trend.RANGES:
        gaps = np.sqrt(3) * np.abs(moments - moments[:, None]) / reach
        curves = rng.multivariate_normal(2 * moments, (1 + gaps) * np.exp(-gaps), 150).T
        drawn = trend.continued(curves[:-2].repeat(99, axis=1), later, rng).reshape(2, -1, 99)
        ranks.append((drawn < curves[-2:, :, None]).sum(axis=2))
    for own in np.hstack(ranks):
        np.testing.assert_allclose(np.bincount(own // 20) / len(own), 0.2, atol=0.03)


def test_fine_coefficients_come_from_the_same_season():
    past, new = fitted("line")._posterior, ahead("line")._posterior.in_window.tilings[0].lattice
    old, found = (
        past.in_window.tilings[0].lattice,
        seasons.seasons_of(past, 0, 400, np.random.default_rng(0)),
    )
    assert (found.cycles, found.length) == (4, 365.25)
    assert (found.sources(old, 3, new.split[3]) == -1).all()
    sources = found.sources(old, 7, new.split[7])
    assert (sources >= 0).all()
    lags = (to_places(new.split[7], 1) - to_places(old.split[7], 1)[sources, 0]) * old.width / 2**7
    assert np.abs(lags - 365.25 * np.rint(lags / 365.25)).mean() < 12
    assert len(np.unique(np.rint(lags[len(lags) // 2] / 365.25))) >= 4
    assert (
        seasons.seasons_of(fitted("districts")._posterior, 2, 4, np.random.default_rng(0)) is None
    )


def test_a_field_that_lay_under_its_floor_cannot_erupt():
    past, future = fitted("line")._posterior, ahead("line")._posterior
    later, old, new = later_of(future), past.find(FieldDraws), future.find(FieldDraws)
    flat = replace(old, fields=(old.fields[0]._replace(multiples=0 * old.fields[0].multiples),))
    wild = replace(new, fields=(new.fields[0]._replace(step=30 * new.fields[0].step),))
    logs = np.zeros((1, len(later.leaves), past.chains, past.kept))
    ceiling.add_ceiling(logs, replace(past, components=(flat,)), later, wild)
    unbounded = wild.values(0, later.leaves[:, None], 0)
    assert unbounded.max() > 1e3
    np.testing.assert_allclose(unbounded * np.exp(logs[0]), np.minimum(unbounded, 3))


def test_the_ceiling_leaves_a_steady_rise_alone():
    times = np.log1p(np.random.default_rng(0).random(3_000) * np.expm1(5))
    fit = poisson_bart.fit(times, [(0, 5)], iterations=300, chains=2, trees=0, progress=False)
    future = fit.forecast(6.5)
    assert future.hdi([6.4])[1] > 3.5 * fit.mean([5])
    changes = future._posterior.find(ChangeDraws)
    assert changes is None or np.mean(changes.tables[0].state > 0) < 0.05
