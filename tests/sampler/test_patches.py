"""The patches' own parts. test_whole_sampler.py has them within the whole model."""

from types import SimpleNamespace

import numpy as np
import pytest
from exact_posterior import chain_means
from literal_model import literal_draws, within_patches
from whole_prior import draw_outlines

from poisson_bart.domain.events import Events
from poisson_bart.domain.window import Window
from poisson_bart.measures.variation import smooth_share
from poisson_bart.options.settings import Settings
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.posterior.storage import load_posterior, save_posterior
from poisson_bart.sampler.field import patch_guide
from poisson_bart.sampler.patches import births, component, prior
from poisson_bart.sampler.patches.draws import PatchDraws
from poisson_bart.sampler.patches.outline import HEIGHT, LOG_RADIUS, SQUARENESS, WAVES, WAVINESS
from poisson_bart.sampler.supports.lattice import Lattice, grow_lattice

ENDS = np.array([[0, 1], [0, 0.6]])
ROOT = Lattice((0, 1), np.zeros(2), np.ones(2), ())


def sampler_on(depth, seed=0):
    """On an even lattice. Also the leaves."""
    lattice = grow_lattice(
        ROOT, np.zeros((0, 2)), lambda it: np.ones(len(it)), (depth, depth), 9999
    )
    leaves = lattice.leaves_in(ENDS[None])[1]
    state = SimpleNamespace(random=np.random.default_rng(seed))
    made = component.PatchSampler(0, lattice, leaves, ENDS, np.zeros((1, len(leaves))), state)
    return made, lattice.centres(leaves)


@pytest.mark.parametrize("seed", range(3))
def test_the_leaves_within_a_patch_are_those_of_its_formula(seed):
    sampler, middles = sampler_on(6)
    rows = draw_outlines(np.random.default_rng(seed), 100, ENDS)[0]
    rows[::2, WAVINESS] += 2.5  # Some rims then cross the middle.
    sampler.patches.count = 1
    for row, inside in zip(rows, within_patches(rows, middles), strict=True):
        sampler.patches.rows[0] = row
        sampler.refresh()
        np.testing.assert_allclose(np.log(sampler.values[0]), row[HEIGHT] * inside, atol=1e-12)


def moments(rows):
    return np.concatenate([rows, rows**2, rows[..., [2]] * rows[..., [3]] ** 2], axis=-1)


@pytest.mark.parametrize("spoilt", [None, *range(3)])
def test_with_no_events_its_moves_keep_the_prior_unless_spoilt(spoilt):
    sampler, rng = sampler_on(1)[0], np.random.default_rng(1)
    rows, is_allowed = draw_outlines(rng, 8_000, ENDS)
    rows, moved = rows[is_allowed], rows[is_allowed]
    sampler.patches.tally.bias[:] = 3.0 * (np.arange(3) == spoilt)
    for row in moved:
        for _ in range(3):
            component._move(sampler.patches, row, *np.zeros((3, 16)))
    # Each walk starts from the prior, so the changes are independent and have mean 0.
    assert (moved[:, :WAVES] != rows[:, :WAVES]).mean() > 0.95
    changes = moments(moved) - moments(rows)
    worst = np.max(abs(changes.mean(axis=0)) / changes.std(axis=0) * np.sqrt(len(changes)))
    assert (worst > 4.5) == (spoilt is not None), worst


def test_births_have_the_density_that_their_ratio_states():
    patches = sampler_on(1)[0].patches
    outlines = np.zeros((2, len(patches.draft)))
    outlines[:, : SQUARENESS + 1] = [0.4, 0.3, -1.5, 0.3, 0.2, 0], [0.6, 0.2, -2, -0.1, -0.4, 1]
    candidates = births.Candidates(outlines=outlines, chances=np.array([0.5, 0.3]), tries=1.0)
    drafts, densities = [], []
    for _ in range(12_000):
        births.draft_birth(patches, candidates)
        if (log_prior := prior.log_frame_prior(patches, patches.draft)) > -np.inf:
            ratio = births.log_birth_ratio(patches, candidates, patches.draft)
            drafts.append(patches.draft.copy())
            densities.append(np.exp(log_prior - ratio))
    drafts = np.array(drafts)
    # Importance sampling must find that any other density sums to 1.
    for own in outlines:
        spreads = 0.03 * np.r_[[np.exp(own[LOG_RADIUS])] * 2, 1, 1, 1]
        normal = np.exp(-0.5 * ((drafts[:, :5] - own[:5]) / spreads) ** 2) / spreads
        other = (normal / np.sqrt(2 * np.pi)).prod(axis=1)
        other *= 2 * ((drafts[:, SQUARENESS] > 0.5) == own[SQUARENESS])
        terms = np.pad(other / densities, (0, 12_000 - len(other)))
        mean, error = chain_means(np.random.default_rng(0).permutation(terms)[None])
        assert error < 0.06 and mean == pytest.approx(1, abs=4 * error)


SHAPES = {
    "disc": lambda x, y: np.hypot(x - 0.4, y - 0.55) < 0.25,
    "box": lambda x, y: (abs(x - 0.45) < 0.25) & (abs(y - 0.5) < 0.2),
    "slanted edge": lambda x, y: y > 0.2 + 0.7 * x,
}


def fitted(shape, seed, recorded=Events, **options):
    """Also the true rates at some points."""
    rng = np.random.default_rng(seed)
    points, probes = rng.random((rng.poisson(6_000), 2)), rng.random((500, 2))
    points = points[SHAPES[shape](*points.T) | (rng.random(len(points)) < 1 / 6)]
    settings = Settings(grid=50, iterations=640, burn_in=512, chains=1, seed=seed, **options)
    fit = sample_posterior(recorded(points), Window.box([(0, 1)] * 2), settings)
    return fit, probes, 1_000 + 5_000 * SHAPES[shape](*probes.T)


def with_types(points):
    return Events(points, types=np.arange(len(points)) % 2, type_names=("a", "b"))


def rounded(points):
    return Events(np.floor(points * 40) / 40 + 1 / 80, widths=np.full(points.shape, 1 / 40))


@pytest.mark.parametrize(("seed", "recorded"), [*enumerate([Events, Events, with_types, rounded])])
def test_a_disc_becomes_a_patch_and_is_far_closer_than_the_field_alone(tmp_path, seed, recorded):
    fit, probes, truth = fitted("disc", seed, recorded)
    alone = fitted("disc", seed, trees=0)[0]
    assert fit.find(PatchDraws).counts.min() >= 1 and smooth_share(fit).mean() < 0.1
    assert abs(fit.mean(probes) - truth).mean() < 0.6 * abs(alone.mean(probes) - truth).mean()
    part = fit.select(slice(3, None, 7))
    literal = sum(literal_draws(part, probes, kind) for kind in part.shown)
    save_posterior(part, tmp_path / "fit")
    assert load_posterior(tmp_path / "fit").draws(probes) == pytest.approx(literal, rel=1e-5)


@pytest.mark.parametrize("seed", range(2))
def test_a_straight_edge_is_left_to_the_trees(seed):
    assert fitted("slanted edge", seed)[0].find(PatchDraws).counts.mean() < 0.5


def test_a_patch_replaces_trees_that_draw_a_box(monkeypatch):
    monkeypatch.setattr(patch_guide.PatchGuide, "move", lambda *_: None)  # So none is born.
    fits = [fitted("box", seed)[0] for seed in range(4)]
    splits = np.array([(fit.leaves() - 1).sum(axis=2).mean() for fit in fits])
    is_patch = np.array([fit.find(PatchDraws).counts.min() > 0 for fit in fits])
    assert is_patch.sum() >= 3 and (splits[is_patch] < 2).all()
