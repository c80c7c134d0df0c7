"""Compiled code against the same functions as plain Python, where every index is checked."""

import sys
from dataclasses import replace

import numpy as np
import pytest
import shapely

from poisson_bart.base.errors import LimitError
from poisson_bart.domain.covariates import Covariate
from poisson_bart.domain.events import Events
from poisson_bart.domain.region import Region
from poisson_bart.domain.tables import PresenceBackground
from poisson_bart.domain.window import Window
from poisson_bart.options.settings import MAX_GRID, Settings
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.posterior.storage import load_posterior, save_posterior
from poisson_bart.sampler.field import component, design, patch_guide, start
from poisson_bart.sampler.jit.functions import entry_point
from poisson_bart.sampler.jit.structs import Struct
from poisson_bart.sampler.patches import search
from poisson_bart.sampler.supports import lattice
from poisson_bart.sampler.trees.on_sites.tables import MAX_BINS, new_sites


class FromZero(np.ndarray):
    """numpy would take a negative index from the end, and cut a slice short."""

    def _checked(self, index):
        for part, length in zip(
            index if isinstance(index, tuple) else [index], self.shape, strict=False
        ):
            if isinstance(part, slice):
                assert (part.start or 0) >= 0 and (part.stop or 0) <= length, index
            else:
                assert (part.min() if isinstance(part, np.ndarray) else part) >= 0, index
        return index

    def __getitem__(self, index):
        return super().__getitem__(self._checked(index))

    def __setitem__(self, index, value):
        super().__setitem__(self._checked(index), value)


def view_arrays(value, kind):
    if isinstance(value, Struct):
        vars(value).update({name: view_arrays(part, kind) for name, part in vars(value).items()})
    return value.view(kind) if isinstance(value, np.ndarray) else value


def as_plain_python(monkeypatch):
    """The set returned fills with the names of the entry points that then run."""
    called, wrapper = set(), entry_point(print).__code__

    def plain(function):
        def call(*arguments):
            called.add(function.__name__)
            with np.errstate(all="ignore"):
                result = function(*(view_arrays(one, FromZero) for one in arguments))
            for one in arguments:
                view_arrays(one, np.ndarray)
            return result

        return call

    for module in [it for name, it in sys.modules.items() if name.startswith("poisson_bart.")]:
        for name, value in list(vars(module).items()):
            if getattr(value, "__code__", None) is wrapper:
                monkeypatch.setattr(module, name, plain(value.__wrapped__))
    return called


def cube(axes):
    return Window.box([(0, 1)] * axes)


def pattern(axes, events=300):
    return np.random.default_rng(2).beta(1, 3, (events, axes))


EDGES = np.linspace(0, 1, 6)
SOIL = Covariate("soil", (0,), (EDGES,), np.array([0, 2, 1, 0, 2]), ("a", "b", "c"))
TYPED = Events(pattern(1), types=np.arange(300) % 2, type_names=("a", "b"))
CORNER = Region(shapely.Polygon([(0, 0), (1, 0), (1, 0.9), (0.9, 1), (0, 1)]))
TABLES = PresenceBackground(("a", "b"), (None, None), pattern(2, 60), 1 - pattern(2, 200))
BOXES, SITES = {"trees": 6, "iterations": 25, "smooth": False}, {"trees": 4, "gamma": 0.9}
FIELD = {"update_field", "_find_precision", "_descend"}
# Events, their domain, options, covariates, and entry points that must run.
MODELS = {
    **{
        f"boxes {axes} {grid}": (
            pattern(axes),
            cube(axes),
            {**BOXES, "grid": grid},
            (),
            {"run_sweeps"},
        )
        for axes, grid in [(1, 55), (2, 15), (2, 100), (3, 8), (5, 7)]
    },
    "line": (
        pattern(1),
        cube(1),
        {**SITES, "grid": 12},
        (),
        {*FIELD, "move_steps", "approach_mode"},
    ),
    "plane": (
        pattern(2),
        replace(cube(2), region=CORNER),
        {**SITES, "grid": 7},
        (),
        {*FIELD, "move_steps"},
    ),
    "patches": (
        np.r_[pattern(2, 20), 0.2 + 0.3 * np.random.default_rng(0).random((200, 2))],
        cube(2),
        {"trees": 2, "grid": 7, "iterations": 20, "burn_in": 16},
        (),
        {*FIELD, "move_patches", "_climb", "_place", "_fell", "_move", "_multiply"},
    ),
    "terms": (
        TYPED,
        cube(1),
        {"trees": 2, "grid": 12},
        [replace(SOIL, linear=True), Covariate("wet", (0,), (EDGES,), EDGES[1:] ** 2, linear=True)],
        {*FIELD, "approach_mode"},
    ),
    "regression": (
        TABLES.presences,
        TABLES._replace(linear=("b",)),
        {"trees": 2, "iterations": 12},
        (),
        {"_start", "_transition"},
    ),
    "three axes": (
        pattern(3, 40),
        cube(3),
        {**SITES, "grid": 2, "iterations": 6},
        (),
        {*FIELD, "_multiply_out"},
    ),
    "four axes": (pattern(4, 40), cube(4), {**SITES, "grid": 5}, (), {*FIELD, "_cross_sections"}),
    "types": (
        TYPED,
        cube(1),
        {**SITES, "grid": 40},
        (SOIL,),
        {*FIELD, "move_steps"},
    ),
    "rows": (
        TABLES.presences,
        TABLES,
        {**SITES, "iterations": 15, "smooth": False},
        (),
        {"_multiply_out"},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_compiled_code_does_what_its_python_says(monkeypatch, name):
    events, domain, options, covariates, entry_points = MODELS[name]
    # The last block runs past the last kept sweep.
    settings = Settings(**{"iterations": 10, "burn_in": 4, "chains": 1, **options})
    monkeypatch.setattr(component, "MOST_TURNS", 1)
    monkeypatch.setattr(start, "FIRST_STEP", 0.4)
    monkeypatch.setattr(component, "UPDATES_BEFORE_STEPS", 1)
    monkeypatch.setattr(component, "MANY_EVENTS", 0 if name == "line" else 10**9)
    monkeypatch.setattr(search, "FOUND", 1)
    monkeypatch.setattr(search, "STARTS", 8)
    monkeypatch.setattr(patch_guide, "LEAST_EVIDENCE", -99)
    monkeypatch.setattr(patch_guide, "LEAST_SPLITS", 0)
    for axes, depths in {1: 4, 2: 3, 3: 2}.items():
        monkeypatch.setitem(lattice.MOST_DEPTHS, axes, depths)
    monkeypatch.setattr(design, "MOST_COARSE", {1: 8, 2: 12, 3: 3})

    def results():
        fit = sample_posterior(events, domain, settings, covariates=covariates)
        totals = fit.expected_count().ravel() if isinstance(domain, Window) else []
        return np.r_[fit.draws(fit.points[:20]).ravel(), totals]

    compiled, called = results(), as_plain_python(monkeypatch)
    # A field is kept to 16 bits, and the last may round either way. Curves are in single precision.
    error = 1e-3 if entry_points >= FIELD else 1e-5 if name == "regression" else 1e-8
    assert results() == pytest.approx(compiled, rel=error)
    assert entry_points <= called


def test_an_index_that_has_wrapped_round_is_caught(monkeypatch):
    def wrapping(segments, bins, counts):
        sites = new_sites(segments, bins, counts)
        sites.segments[:, :70] -= 3
        return sites

    monkeypatch.setattr("poisson_bart.model.makers.new_sites", wrapping)
    as_plain_python(monkeypatch)
    with pytest.raises(AssertionError):
        sample_posterior(TABLES.presences, TABLES, Settings(iterations=15, chains=1, **SITES))


@pytest.mark.parametrize(("axes", "grid"), [(1, MAX_GRID), (3, 7000)])
def test_the_finest_grids_keep_their_bins_within_16_bits(monkeypatch, tmp_path, axes, grid):
    # The plane's own fineness is beside the point, and slow.
    monkeypatch.setattr("poisson_bart.model.planning.MOST_BASE_CELLS", 400)
    points = np.random.default_rng(0).random((400, axes))
    points[:320, -1] = 0.85 + 0.15 * points[:320, -1]
    settings = Settings(grid=grid, iterations=40, chains=1, gamma=0.95)
    save_posterior(sample_posterior(points, cube(axes), settings), tmp_path / "fit")
    fit, top = load_posterior(tmp_path / "fit"), cube(axes).bounds
    top[-1, 0] = 0.85
    assert 10_000 <= max(one.bins for one in fit.trees.features) <= MAX_BINS
    assert fit.expected_count(top).mean() == pytest.approx(332, rel=0.2)


def test_more_bins_than_16_bits_hold_are_refused():
    with pytest.raises(LimitError, match="smaller grid"):
        new_sites(np.array([[0, MAX_BINS]]), np.array([MAX_BINS + 1]), np.ones(2))
