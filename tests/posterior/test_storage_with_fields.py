"""Every kind of fit comes back whole, and no damaged one gets as far as compiled code."""

import json
import tracemalloc
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from random_fits import GRIDS, random_fit

from poisson_bart.api.result import Fit
from poisson_bart.base.errors import InputError
from poisson_bart.domain.covariates import Covariate
from poisson_bart.domain.events import Events
from poisson_bart.domain.exposure import Exposure
from poisson_bart.domain.ground import Ground
from poisson_bart.domain.region import Region
from poisson_bart.domain.times import TimeAxis
from poisson_bart.domain.window import Window
from poisson_bart.options.settings import Settings
from poisson_bart.posterior.predictive import simulate
from poisson_bart.posterior.sampling import sample_posterior
from poisson_bart.posterior.storage import load_posterior, save_posterior


def comes_back(fit, folder):
    save_posterior(fit, folder / "fit")
    again = load_posterior(folder / "fit")
    save_posterior(again, folder / "again")
    assert (folder / "again").read_bytes() == (folder / "fit").read_bytes()
    assert type(again.support) is type(fit.support)
    assert again.settings == fit.settings
    assert np.array_equal(again.draws(fit.points), fit.draws(fit.points))
    assert np.array_equal(again.log_likelihood(), fit.log_likelihood())
    np.testing.assert_equal(again.parameters(), fit.parameters())
    for which in ("events", "exact"):
        np.testing.assert_equal(vars(getattr(again, which)), vars(getattr(fit, which)))
    patterns = (simulate(one, 0, 0, np.random.default_rng(0)).points for one in (fit, again))
    assert np.array_equal(*patterns)


@pytest.mark.parametrize("dimensions", GRIDS)
@pytest.mark.parametrize("seed", range(3))
def test_random_fits_and_parts_of_them_come_back(tmp_path, dimensions, seed):
    fit = random_fit(np.random.default_rng([dimensions, seed]), dimensions)
    comes_back(fit, tmp_path)
    comes_back(fit.select(slice(None, None, -1), slice(1, 2)).select(slice(1)), tmp_path)


def rounded_events(dimensions):
    rng = np.random.default_rng(0)
    points = np.floor(rng.beta(2, 4, (40, dimensions)) * 10) / 10 + 0.05
    return Events(points, rng.integers(1, 4, 40), np.full(points.shape, 0.1))


@pytest.mark.parametrize("dimensions", [1, 3, 4])
@pytest.mark.parametrize(
    "options", [{}, {"trees": 0}, {"trees": 1}, {"smooth": False}, {"prior": "paper"}], ids=str
)
@pytest.mark.parametrize("rows", [0, 40])
def test_every_model_of_rounded_or_no_events_comes_back(tmp_path, dimensions, options, rows):
    settings = Settings(**{"trees": 4, "iterations": 16, "chains": 1, "grid": 6, **options})
    events = rounded_events(dimensions) if rows else np.empty((0, dimensions))
    comes_back(sample_posterior(events, Window.box([(0, 1)] * dimensions), settings), tmp_path)


@pytest.fixture(scope="module")
def full_fit():
    """One with every kind of array."""
    rng, edges = np.random.default_rng(1), np.linspace(0, 1, 21)
    events = replace(rounded_events(3), types=rng.integers(0, 2, 40), type_names=("a", "é"))
    height = Covariate("height", (0, 1), (edges, edges), rng.random((20, 20)))
    season = Covariate("season", (2,), (edges,), np.arange(20) % 3, ("a", "b", "c"))
    settings = Settings(trees=8, iterations=32, thin=4, chains=2, grid=5, gamma=0.95)
    window = Window.box([(0, 1)] * 3)
    return sample_posterior(events, window, settings, covariates=[height, season])


@pytest.fixture(scope="module")
def arrays(full_fit, tmp_path_factory):
    save_posterior(full_fit, path := tmp_path_factory.mktemp("saved") / "fit.npz")
    with np.load(path, allow_pickle=False) as archive:
        return dict(archive)


def test_a_fit_with_everything_and_one_of_its_types_come_back(full_fit, tmp_path):
    comes_back(full_fit, tmp_path)
    comes_back(full_fit.of_type(1), tmp_path)


def refused(path, arrays):
    """Whether the file is refused. If it is not, everything must work."""
    np.savez(path, **{name: one for name, one in arrays.items() if one is not None})
    try:
        fit = load_posterior(path)
    except InputError as error:
        assert "odd.npz: " in str(error)
        return True
    assert np.isfinite(fit.draws(fit.points)).all()
    assert np.isfinite(fit.expected_count()).all()
    return False


FAULTS = {
    "missing": lambda array: None,
    "longer": lambda array: np.concatenate([array, array[..., :1]], axis=-1),
    "nested": lambda array: array[None],
    "retyped": lambda array: array.astype(np.complex64),
    "not a number": lambda array: (
        array * np.nan if array.dtype.kind == "f" and array.size else None
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_any_wrong_array_is_refused(arrays, tmp_path, fault):
    changed = {name: {**arrays, name: FAULTS[fault](one)} for name, one in arrays.items()}
    assert [name for name in arrays if not refused(tmp_path / "odd.npz", changed[name])] == []


def test_any_swollen_array_is_refused_in_little_memory(arrays, tmp_path):
    for name, array in arrays.items():
        rows = 2**22 // array.itemsize // max(np.prod(array.shape[1:], dtype=int), 1)
        huge = np.zeros((rows, *array.shape[1:]), array.dtype)
        np.savez(tmp_path / "odd.npz", **{**arrays, name: huge})
        tracemalloc.start()
        with pytest.raises(InputError, match=r"damaged|not a fit"):
            load_posterior(tmp_path / "odd.npz")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 2**21 or name == "header", name


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("field_state", lambda state: state + 1),
        ("field_step_0", lambda steps: steps * 1e6),
        ("field_step_1", lambda steps: -steps),
        ("field_step_2", lambda steps: steps * 0),
        ("field_shape_0", lambda logs: logs + 1e4),
        ("field_height_0", lambda logs: logs - 1e4),
        ("field_state", lambda state: state - 1),
        ("split_0", lambda keys: keys[::-1]),
        ("split_1", lambda keys: keys + 1000),
        ("split_2", lambda keys: np.r_[keys[:-1], keys[-1] + 50]),
        ("rule_cut", lambda cuts: cuts + 300),
        ("rule_cut", lambda cuts: cuts * 0),
        ("node_dimension", lambda dims: np.minimum(dims, 0)),
        ("node_dimension", lambda dims: np.where(dims < 0, dims, 500)),
        ("level", lambda level: -level),
        ("event_types", lambda types: types + 1),
        ("exact_types", lambda types: types - 1),
        ("exact", lambda points: points + 2),
        ("covariate_0_edges_0", lambda edges: edges + 0.5),
        ("covariate_1_values", lambda codes: codes + 1),
    ],
)
def test_arrays_that_lead_nowhere_are_refused(arrays, tmp_path, name, change):
    assert refused(tmp_path / "odd.npz", {**arrays, name: change(arrays[name])})


def kept_arrays(kind):
    (saved,) = Path(__file__).parent.glob(f"formats/version_*_{kind}.npz")
    with np.load(saved) as archive:
        return dict(archive)


@pytest.mark.parametrize("kind", ["districts", "repeats", "curves", "patches", "forecast", "lines"])
@pytest.mark.parametrize("fault", FAULTS)
def test_any_wrong_array_of_recorded_counts_is_refused(tmp_path, kind, fault):
    arrays = kept_arrays(kind)
    changed = {name: {**arrays, name: FAULTS[fault](one)} for name, one in arrays.items()}
    # Bytes after a polygon and a spare state change nothing; people and later values may be blank.
    harmless = {
        "longer": ("_wkb", "change_logs_0"),
        "not a number": ("_people", "_later_values"),
    }.get(fault, ())
    filled = [name for name, one in arrays.items() if one.size or fault != "longer"]
    taken = [name for name in filled if not refused(tmp_path / "odd.npz", changed[name])]
    assert [name for name in taken if not name.endswith(harmless)] == []


@pytest.mark.parametrize(
    ("kind", "name", "change"),
    [
        ("districts", "dispersion", lambda drawn: 0 * drawn),
        ("districts", "event_districts", lambda numbers: numbers + 1),
        ("districts", "window_zone_district", lambda numbers: numbers + 1),
        ("districts", "window_zone_edges", lambda edges: edges[::-1]),
        ("districts", "window_zone_factors", lambda factors: -factors),
        ("districts", "window_zone_wkb", lambda packed: packed[:-9]),
        ("curves", "curve_state", lambda states: states + 1),
        ("curves", "curve_0", lambda logs: logs + 1000),
        ("patches", "patches", lambda rows: rows + 100),
        ("patches", "patch_counts", lambda counts: counts + 1),
        ("patches", "patch_counts", lambda counts: counts + np.array([9, -9])),
        ("forecast", "change_state_0", lambda states: states + 99),
        ("forecast", "change_logs_0", lambda logs: logs + 1000),
        ("forecast", "past_level", lambda level: -level),
        ("repeats", "marks", lambda means: -means),
        ("repeats", "window_type_1", lambda values: -values),
    ],
)
def test_counts_that_lead_nowhere_are_refused(tmp_path, kind, name, change):
    arrays = kept_arrays(kind)
    assert refused(tmp_path / "odd.npz", {**arrays, name: change(arrays[name])})


def places_in(value, path=(), most=2):
    """The way to every part of the header, but for the later items of long lists."""
    items = value.items() if isinstance(value, dict) else ()
    for key, part in enumerate(value[:most]) if isinstance(value, list) else items:
        yield (*path, key)
        yield from places_in(part, (*path, key), most)


def with_value(arrays, path, value):
    part = header = json.loads(arrays["header"].tobytes())
    for key in path[:-1]:
        part = part[key]
    part[path[-1]] = value
    return {**arrays, "header": np.frombuffer(json.dumps(header).encode(), np.uint8)}


@pytest.mark.parametrize("wrong", [None, -1, 7, "x"])
def test_a_wrong_value_anywhere_in_the_factors_is_refused_or_harmless(arrays, tmp_path, wrong):
    sound = json.loads(arrays["header"].tobytes())
    keys = ("factors", "covariates", "shown", "exact", "components", "divergences")
    paths = places_in({key: sound[key] for key in keys})
    outcomes = [refused(tmp_path / "odd.npz", with_value(arrays, path, wrong)) for path in paths]
    assert np.mean(outcomes) > 0.6


@pytest.fixture(scope="module")
def mapped(tmp_path_factory):
    """A fit whose window has a region, a projection, an exposure and times in a zone."""
    window = replace(
        Window.box([(0, 1)] * 3, ("x", "y", "t"), [None, None, TimeAxis("day", "Europe/Rome")]),
        region=Region(shapely.Polygon([(0, 0), (1, 0), (1, 0.8), (0, 1)])),
        exposure=Exposure((2,), (np.array([0, 0.5, 1]),), np.array([1.0, 2.0]), (2,)),
        ground=Ground((0, 1), "EPSG:32632", False),
    )
    points = np.random.default_rng(0).random((30, 3)) * [1, 0.8, 1]
    fit = sample_posterior(points, window, Settings(trees=4, iterations=8, chains=1, grid=3))
    save_posterior(fit, path := tmp_path_factory.mktemp("mapped") / "fit.npz")
    with np.load(path, allow_pickle=False) as archive:
        return dict(archive)


@pytest.mark.parametrize(
    "wrong", [None, -1, 0, 2, 7, 0.5, "x", [], [0], [1, 1], [0, 1, 2], {}], ids=repr
)
def test_a_wrong_value_anywhere_in_the_window_is_refused_or_harmless(mapped, tmp_path, wrong):
    sound, path, outcomes = json.loads(mapped["header"].tobytes()), tmp_path / "odd.npz", []
    for place in places_in({"window": sound["window"]}, most=3):
        outcomes.append(refused(path, with_value(mapped, place, wrong)))
        if not outcomes[-1]:
            fit = Fit(load_posterior(path))
            assert len(fit.predict(resolution=2)) and len(fit.simulate(0)), place
            assert json.dumps(fit.summary()) and repr(fit), place
            with suppress(InputError):  # Another installation may know the projection.
                fit.to_xarray(resolution=2)
    assert np.mean(outcomes) > 0.5
