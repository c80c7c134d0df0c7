"""The default sampler, with its fields and all parameters, against the prior written out anew.

With few events, draws from the prior that are weighted by their likelihood give the posterior
closely. With more, Geweke's test of the joint distribution takes over: parameters come from the
prior and events from them, and the truth must look like one of its posterior draws.
"""

import functools
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest
import shapely
from exact_posterior import chain_means, watch
from literal_model import flat_cells, intercept_of
from watched_fields import BOTH_HMC, assert_energy_is_kept, short_steps, watch_fields
from whole_prior import draw_prior, intercept_prior, quantities_of

from poisson_bart.domain.covariates import Covariate
from poisson_bart.domain.events import Events
from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.region import Region
from poisson_bart.domain.window import Window
from poisson_bart.model import build, priors
from poisson_bart.options.settings import Settings
from poisson_bart.posterior import sampling
from poisson_bart.sampler.components import Block
from poisson_bart.sampler.field import component, curves, design, patch_guide, prior, start, state
from poisson_bart.sampler.field.draws import FieldDraws
from poisson_bart.sampler.field.hmc import information
from poisson_bart.sampler.patches import prior as patch_prior
from poisson_bart.sampler.patches.component import PatchSampler
from poisson_bart.sampler.supports import lattice
from poisson_bart.sampler.trees import priors as tree_priors
from poisson_bart.sampler.trees.moves.level import share_level
from poisson_bart.sampler.trees.on_sites.component import TreesOnSites

# One worker takes them all, so that the draws from the prior are made once.
pytestmark = pytest.mark.xdist_group("whole")
WORST_ALLOWED, ITERATIONS = 5.0, 30_000
# Trees that split more readily than the default's, so that their part in the moves shows.
BUSY = {"gamma": 0.6, "delta": 1.0}
TRIANGLE = Region(shapely.Polygon([(0, 0), (1, 0), (0, 1)]), (0, 1))
EFFORT = Exposure((0,), (np.array([0, 0.4, 1]),), np.array([1.0, 2.0]))
SOIL = Covariate("soil", (0,), (np.linspace(0, 1, 6),), np.array([0, 2, 1, 0, 2]), ("a", "b", "c"))
HEIGHT = Covariate("height", (0,), (np.linspace(0, 1, 7),), np.array([3, 0, 1, 7, 2, 4]))
SEASON = Covariate("day", (0,), (np.linspace(0, 1, 9),), np.tile([1, 3, 5, 7], 2) / 8, None, True)


@pytest.fixture(autouse=True)
def less_faint(monkeypatch):
    """With so few events, chains would seldom pass between the two priors of many curves."""
    for module in (prior, component):
        monkeypatch.setattr(module, "FAINT_SD_SHAPE", 0.2)


@pytest.fixture(autouse=True)
def two_curves_are_many(monkeypatch):
    monkeypatch.setattr(curves, "FEW_CURVES", 1)


@pytest.fixture(autouse=True)
def patches_are_common(monkeypatch):
    for name, value in {"FIRST_ODDS": 1.5, "LATER_ODDS": 0.5}.items():
        monkeypatch.setattr(patch_prior, name, value)
    for name in ("LEAST_TRIES", "MOST_TRIES", "PRIOR_SHARE"):
        monkeypatch.setattr(patch_guide, name, 0.6)


def cube(axes, **rest):
    return replace(Window.box([(0, 1)] * axes), **rest)


def huddled(axes, events=7):
    """Three events lie close enough for the lattice to grow finer there."""
    rng = np.random.default_rng(axes)
    points = np.r_[0.05 + 0.3 * rng.random((3, axes)), rng.random((events - 3, axes))]
    return np.where(points[:, :2].sum(axis=1, keepdims=True) > 1, 1 - points, points)


# Events, a window, options, and covariates.
MODELS = {
    "line": (
        Events(1 - huddled(1)),
        cube(1, exposure=EFFORT, replicates=2),
        {"grid": 6, **BUSY},
        (),
    ),
    "plane": (Events(huddled(2, 6)), cube(2), {"grid": 3, **BUSY}, ()),
    "default line": (Events(huddled(1)), cube(1), {"grid": 6, "trees": None}, ()),
    "three axes": (
        Events(np.array([[0.1, 0.1, 0.9], [0.3, 0.1, 0.6], [0.1, 0.7, 0.2]])),
        cube(3, region=TRIANGLE),
        {"grid": 4, "trees": 4, **BUSY},
        (),
    ),
    "four axes": (Events(1 - huddled(4, 4)), cube(4, exposure=EFFORT), {"grid": 3, **BUSY}, ()),
    "types and classes": (
        Events(huddled(1, 7), types=np.array([0, 0, 0, 0, 1, 1, 1]), type_names=("a", "b")),
        cube(1),
        {"grid": 4},
        (SOIL,),
    ),
    "curves": (Events(huddled(1, 6)), cube(1), {"grid": 4, "trees": 1}, (HEIGHT, SEASON)),
    "repeated rules": (
        Events(np.array([[0.2, 0.2], [0.7, 0.4]])),
        cube(2),
        {"grid": 3, "trees": 4},
        (),
    ),
    "patches": (
        Events(np.array([[0.2, 0.2], [0.4, 0.4], [0.9, 0.3]]), np.array([2, 2, 1])),
        cube(2),
        {"grid": 4, "trees": 1},
        (),
    ),
    "field on a line": (Events(huddled(1, 12)), cube(1), {"grid": 8, "trees": 0}, ()),
    "field on heaps": (
        Events(np.array([[0.1], [0.3], [0.6], [0.9]]), np.array([60, 25, 8, 4])),
        cube(1),
        {"grid": 4, "trees": 0},
        (),
    ),
    "a step on heaps": (
        Events(np.array([[0.1], [0.3], [0.6], [0.9]]), np.array([40, 34, 8, 7])),
        cube(1),
        {"grid": 4, "trees": 1, "gamma": 0.9, "delta": 3.0},
        (),
    ),
    "field in a polygon": (
        Events(huddled(2, 10)),
        cube(2, region=TRIANGLE, exposure=EFFORT),
        {"grid": 4, "trees": 0},
        (),
    ),
}


def fitted(name, events=None, **run):
    pilot, window, options, covariates = MODELS[name]
    settings = Settings(**{"trees": 3, "chains": 1, "overdispersion": False, **options, **run})
    # Three events make a crowd, which is split only so far: dense tables must stay small.
    depths = {1: 2, 2: 2, 3: 2} if "axes" in name or "heaps" in name else {1: 5, 2: 3}
    with (
        patch.multiple(lattice, CROWD=3, REACH=1, _has_detail=lambda *_: True),
        patch.dict(lattice.MOST_DEPTHS, depths),
        patch.dict(design.MOST_COARSE, {1: 3, 2: 9}),  # so that some move as fine ones do
        patch.object(component, "MOST_TURNS", 2 if name == "a step on heaps" else 1),
    ):
        return sampling.sample_posterior(events or pilot, window, settings, covariates=covariates)


class Layout:
    """A model's cells, in which every intensity of its prior is constant."""

    def __init__(self, name):
        self.pilot = fitted(name, iterations=2)
        self.cells, self.weights = flat_cells(self.pilot)
        self.middles, self.shares = self.cells.mean(axis=2), self.weights / self.weights.sum()
        self.probes = [0, len(self.cells) // 3, len(self.cells) - 1]
        # A lattice of one depth holds a flat field, which would prove little.
        assert all(len(factor.lattice.split) > 1 for factor in self.pilot.support.tilings)

    def draw(self, rng, draws):
        return draw_prior(rng, self.pilot, self.middles, draws, self.probes)

    def counts(self, events):
        """The (type, cell) events."""
        points, cells = events.points[:, None], self.cells
        inside = ((cells[..., 0] <= points) & (points < cells[..., 1])).all(axis=2)
        kinds = np.zeros(len(points), int) if events.types is None else events.types
        return np.eye(len(intercept_of(self.pilot)))[kinds].T * events.weights @ inside

    def of_rates(self, log_intercepts, logs):
        """Named quantities, for (..., type) log intercepts as counts and (..., type, cell) logs."""
        log_rates = logs + log_intercepts[..., None] - np.log(self.weights.sum())
        named = {f"rate at {probe}": log_rates[..., -1, probe] for probe in self.probes}
        total = np.log((np.exp(log_rates) @ self.weights).sum(axis=-1))
        return named | {"intercept": log_intercepts[..., -1], "count": total}

    def of_fit(self, fit):
        last = fit.of_type(len(intercept_of(fit)) - 1) if len(intercept_of(fit)) > 1 else fit
        log_rates = np.log(last.draws(self.middles[self.probes]))
        named = {f"rate at {probe}": log_rates[..., n] for n, probe in enumerate(self.probes)}
        named["intercept"] = np.log(intercept_of(fit)[-1] * self.weights.sum())
        named["count"] = np.log(fit.expected_count())
        return named | quantities_of(fit, self.middles, self.probes)


layout_of = functools.cache(Layout)


def moments(named, names, centres):
    """Each quantity, and its distance from the centre, which shows an error in its spread."""
    values = np.stack([named[name] for name in names], axis=-1)
    return np.concatenate([values, np.abs(values - centres)], axis=-1)


@functools.cache
def weighted_prior_draws(name, draws=10_000):
    """The quantities' names and centres, and their moments' posterior means and errors."""
    layout, rng, batches, log_weights = layout_of(name), np.random.default_rng(1), [], []
    counts = layout.counts(MODELS[name][0])
    shape, rate = intercept_prior(counts.sum(axis=1))
    shape = shape + counts.sum(axis=1)
    for _ in range(10 if layout.pilot.settings.trees else 50):
        logs, named = layout.draw(rng, draws)
        masses = np.exp(logs) @ layout.shares + rate
        log_weights.append((logs * counts).sum(axis=(1, 2)) - np.log(masses) @ shape)
        log_weights[-1] += named.pop("log weight")
        batches.append(named | layout.of_rates(np.log(rng.gamma(shape, 1 / masses)), logs))
    named = {key: np.concatenate([part[key] for part in batches]) for key in batches[0]}
    weights = np.exp(np.concatenate(log_weights) - np.max(log_weights))
    weights /= weights.sum()
    assert 1 / (weights @ weights) > 1_000
    names, centres = list(named), weights @ np.column_stack(list(named.values()))
    values = moments(named, names, centres)
    means = weights @ values
    return names, centres, means, np.sqrt(weights**2 @ (values - means) ** 2)


def worst_score(name, iterations):
    """The largest standardised error of a mean or a spread, and its quantity."""
    names, centres, exact, exact_error = weighted_prior_draws(name)
    fit = fitted(name, iterations=iterations, burn_in=600, thin=5)
    mean, error = chain_means(moments(layout_of(name).of_fit(fit), names, centres), batches=30)
    scores = np.abs(mean - exact) / np.hypot(error, exact_error)
    return max(zip(scores.tolist(), names * 2, strict=True))


def assert_exact(name, iterations):
    """A short chain underrates its own error, so a doubtful one is run on: a true bias grows."""
    if worst_score(name, iterations)[0] > WORST_ALLOWED - 1:
        score, quantity = worst_score(name, 4 * iterations)
        assert score < WORST_ALLOWED, quantity


@pytest.mark.slow
def test_the_factors_for_repeated_and_slanted_rules_are_exact_and_a_lack_would_show(monkeypatch):
    # So that they are common, and their limit is met.
    monkeypatch.setattr(tree_priors, "REPEAT_SHARE", 1.5)
    for name, value in {"MOST_FOR_REPEATS": 3.0, "SPARSE_GAMMA": 0.4, "SPLIT_CHANCE": 0.6}.items():
        monkeypatch.setattr(priors, name, value)
    assert_exact("repeated rules", ITERATIONS // 2)
    stated = priors.with_rare_splits
    for lack in ({"most_for_repeats": 1e-9}, {"slanted": ()}):
        lacking = lambda *given, lack=lack: stated(*given)._replace(**lack)  # noqa: E731
        monkeypatch.setattr(priors, "with_rare_splits", lacking)
        assert worst_score("repeated rules", ITERATIONS // 3)[0] > WORST_ALLOWED


@pytest.mark.slow
def test_a_lack_of_the_prior_of_many_curves_would_show(monkeypatch):
    weighted_prior_draws("curves")
    monkeypatch.setattr(curves, "FEW_CURVES", 3)
    assert worst_score("curves", ITERATIONS // 3)[0] > WORST_ALLOWED


@pytest.mark.parametrize("burn_in", [0, 4, 7, 12, 50, 1100])
def test_the_freer_prior_of_the_burn_in_never_reaches_a_kept_draw(burn_in):
    trace = fitted("default line", iterations=burn_in + 12, burn_in=burn_in).trees.trace
    assert (trace["gamma"] == priors.SPARSE_GAMMA).all()
    assert (trace["delta"] == priors.SPARSE_DELTA).all()


@pytest.mark.parametrize("name", [name for name in MODELS if name != "repeated rules"])
def test_the_posterior_is_that_of_weighted_draws_from_the_prior(monkeypatch, name):
    tallies = watch_fields(monkeypatch)
    assert_exact(name, ITERATIONS // (3 if "axes" in name else 1))
    accepted, pilot = np.sum([tally.accepted for tally in tallies], axis=0), layout_of(name).pilot
    idle = [] if pilot.settings.trees else [state.SHEAR, state.JUMP, state.RELOCATION]
    idle += [] if name == "line" else [state.PULSE]  # Those need a line and a free prior.
    idle += [] if name == "curves" else [state.TAKEOVER]
    idle += [] if name == "patches" else [*range(state.PATCH_JUMP, state.TRADE)]
    idle += [] if name == "three axes" else [state.TRADE]
    assert (np.delete(accepted, idle) > 50).all()


# A move is tried so often that the others cannot mend what it spoils. Each has its model, the
# tries of the field's moves, the run's length, and the error in its log ratio that must show.
# The runs are long enough for it to show at other seeds too: draws differ between processors.
LEANING = {
    state.HMC: ("field on heaps", (8, 1, 1, 0, 0, 0, 0, 0, 0), 3 * ITERATIONS, 1.0),
    state.JOINT_HMC: ("field on heaps", (0, 1, 0, 0, 0, 0, 0, 0, 0), 6 * ITERATIONS, 1.0),
    state.INTERCEPT_MOVE: ("field on a line", (0, 1, 40, 0, 0, 0, 0, 0, 0), ITERATIONS, 0.5),
    state.SD_MOVE: ("field on a line", (0, 1, 1, 0, 0, 0, 40, 0, 0), ITERATIONS // 2, 0.5),
    state.CENTRED_MOVE: ("types and classes", (0, 1, 1, 0, 0, 0, 0, 20, 0), ITERATIONS // 2, 3.0),
    state.SHEAR: ("a step on heaps", (0, 1, 1, 24, 0, 0, 0, 0, 0), 10 * ITERATIONS, 1.0),
    state.JUMP: ("line", (0, 1, 1, 0, 40, 0, 0, 0, 0), 2 * ITERATIONS, 1.0),
    state.RELOCATION: ("a step on heaps", (0, 1, 1, 0, 0, 40, 0, 0, 0), 2 * ITERATIONS, 2.0),
    state.PULSE: ("line", (0, 1, 1, 0, 0, 0, 0, 0, 100), ITERATIONS // 2, 3.0),
    state.PATCH_JUMP: ("patches", (0, 1, 1, *[0] * 7, 10), ITERATIONS // 2, 1.0),
    state.PATCH_RELOCATION: ("patches", (0, 1, 1, *[0] * 7, 1, 40), ITERATIONS, 3.0),
    state.PATCH_SHEAR: ("patches", (0, 1, 1, *[0] * 7, 1, 0, 20), 3 * ITERATIONS, 2.0),
}


def underrate_the_mass_matrix(monkeypatch, share=0.07):
    """Well scaled, HMC keeps its energy so well that a spoilt ratio would hardly show."""

    def underrating(field):
        information.estimate_information(field)
        field.information *= share
        field.dense.information *= share
        field.dense.within *= share

    monkeypatch.setattr(start, "estimate_information", underrating)
    monkeypatch.setattr(start, "FIRST_STEP", 0.8)
    monkeypatch.setattr(Block, "adapting", 0)


@pytest.mark.slow
@pytest.mark.parametrize("spoilt", [False, pytest.param(True, marks=pytest.mark.long)])
@pytest.mark.parametrize("move", LEANING)
def test_each_move_of_the_field_is_exact_unless_spoilt(monkeypatch, move, spoilt):
    name, tries, iterations, bias = LEANING[move]
    if move in BOTH_HMC:
        underrate_the_mass_matrix(monkeypatch)
    if move in (state.PATCH_RELOCATION, state.PATCH_SHEAR):
        monkeypatch.setattr(PatchSampler, "update", lambda *_: None)
    if move == state.PULSE:
        seldom = {one: rate / 10 for one, rate in TreesOnSites.fast_rates.items()}
        monkeypatch.setattr(TreesOnSites, "fast_rates", seldom)
    tallies = watch_fields(monkeypatch, move, bias * spoilt, tries)
    if spoilt:
        assert worst_score(name, iterations)[0] > WORST_ALLOWED
    else:
        assert_exact(name, iterations)
    assert sum(tally.accepted[move] for tally in tallies) > 300


@pytest.mark.slow
def test_a_spoilt_ratio_shows_where_trees_and_intercept_share_the_level(monkeypatch):
    watch(monkeypatch, share_level, 1.0)
    assert worst_score("types and classes", ITERATIONS // 3)[0] > WORST_ALLOWED


@pytest.mark.parametrize(("step", "diverges"), [(0.05, False), (0.8, True)])
def test_divergences_are_counted_among_the_kept_draws(monkeypatch, step, diverges):
    underrate_the_mass_matrix(monkeypatch, 0.01)
    monkeypatch.setattr(start, "FIRST_STEP", step)
    tallies = watch_fields(monkeypatch)
    fit = fitted("field on heaps", iterations=2_000, burn_in=1_600, thin=4)
    counted, refused = fit.find(FieldDraws).divergences, 1000 - tallies[-1].accepted[BOTH_HMC].sum()
    assert 5 < counted <= min(198, refused) if diverges else counted == 0, (counted, refused)


@pytest.mark.parametrize("name", ["field on heaps", "types and classes", "curves", "three axes"])
def test_a_trajectory_of_short_steps_keeps_its_energy(monkeypatch, name):
    """So the gradients are those of the energy, which exactness alone would hide."""
    fields = short_steps(monkeypatch)
    fitted(name, iterations=2_000, burn_in=400, thin=100)
    assert_energy_is_kept(fields)


def geweke_scores(monkeypatch, name, patterns, events=25):
    """Truth against its posterior draws. The lattice and the priors ignore the events."""
    layout, rng = layout_of(name), np.random.default_rng(2)
    usual, of_counts = np.full(1, events), priors.intercept_prior
    monkeypatch.setattr(build, "grow_tilings", lambda *_: layout.pilot.support.tilings)
    monkeypatch.setattr(priors, "intercept_prior", lambda _, *rest: of_counts(usual, *rest))
    logs, named = layout.draw(rng, 2_000)
    stands = np.log(rng.random(len(logs))) < named.pop("log weight")
    logs, named = logs[stands], {key: values[stands] for key, values in named.items()}
    shape, rate = intercept_prior(events)
    log_intercepts = np.log(rng.gamma(shape, 1 / rate, logs.shape[:2]))
    named |= layout.of_rates(log_intercepts, logs)
    log_means = (logs + log_intercepts[..., None])[:, 0]
    counts = rng.poisson(np.minimum(np.exp(log_means) * layout.shares, 1e6))
    places = layout.cells @ [0.999, 0.001]
    log_rates = log_means - np.log(layout.weights.sum()) + layout.pilot.window.log_exposure(places)
    named["log likelihood"] = (counts * log_rates).sum(axis=1) - np.exp(named["count"])
    # Stored fields are rounded, so tiny differences must count as ties.
    truths, totals, gaps = np.column_stack(list(named.values())).round(3), counts.sum(axis=1), []
    # Choosing patterns by their events leaves truth and draws exchangeable.
    chosen = np.flatnonzero((totals >= 5) & (totals <= 200))

    def remoteness(values):
        return np.abs(np.sign(values[..., None, :] - truths[chosen]).mean(axis=-2))

    for draw in chosen[:patterns]:
        pattern = Events(np.repeat(places, counts[draw], axis=0))
        fit = fitted(name, pattern, iterations=440, burn_in=200, thin=12, seed=int(draw))
        drawn = layout.of_fit(fit) | {"log likelihood": fit.log_likelihood()}
        drawn = np.column_stack([drawn[key][0] for key in named]).round(3)
        shift = np.sign(truths[draw] - drawn).mean(axis=0)
        gaps.append(np.r_[shift, remoteness(truths[draw]) - remoteness(drawn).mean(axis=0)])
    return np.abs(np.mean(gaps, axis=0)) / np.std(gaps, axis=0, ddof=1) * np.sqrt(patterns)


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "patterns"), [("line", 300), ("plane", 50), ("patches", 100), ("three axes", 30)]
)
def test_truth_and_its_posterior_draws_have_one_distribution(monkeypatch, name, patterns):
    assert geweke_scores(monkeypatch, name, patterns).max() < WORST_ALLOWED


@pytest.mark.slow
@pytest.mark.long
def test_with_a_spoilt_ratio_they_have_not(monkeypatch):
    watch_fields(monkeypatch, state.INTERCEPT_MOVE, 1.0, (0, 1, 40, 1, 2, 1, 0))
    assert geweke_scores(monkeypatch, "line", 200).max() > WORST_ALLOWED
