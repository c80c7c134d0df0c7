"""The Cox process against dense Gaussian algebra, on every engine that this machine has.

Builds are kept in pytest's cache, so Stan compiles only when the model changes.
"""

import itertools
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib import util
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from scipy.special import log_softmax, softmax

from poisson_bart.base.errors import InputError, PoissonBartError, PoissonBartWarning
from poisson_bart.baselines import stan
from poisson_bart.baselines.embedding import embedding
from poisson_bart.baselines.lgcp import fit_lgcp
from poisson_bart.baselines.support import MissingPackageError
from poisson_bart.domain.shapes import lattice
from poisson_bart.domain.window import Window

WINDOW = replace(Window.box([(0, 6), (10, 13)]), replicates=2)
COUNTS = np.array([[0, 1, 3], [2, 4, 9], [1, 2, 6]])


def centres(grid):
    return lattice([(np.arange(grid) + 0.5) / grid] * 2)


EVENTS = WINDOW.from_unit(np.repeat(centres(3), COUNTS.ravel(), axis=0))


def field_map(grid, length_scale):
    """The matrix that takes lgcp.stan's `noise` and `tilt` to its field, for a field_sd of 1."""
    data = SimpleNamespace(**embedding(grid))
    at_diameter = np.exp(-data.diameter / length_scale)
    curvature = at_diameter / (length_scale * data.diameter)
    compact = np.exp(-data.distance / length_scale) - at_diameter
    compact += curvature * (data.distance**2 - data.diameter**2) / 2
    cosines = data.cosines[data.frequency - 1]
    variances = cosines @ compact @ cosines.T
    assert variances.min() > 0
    waves = np.kron(data.basis, data.basis) * np.sqrt(variances).ravel()
    return np.hstack([waves, np.sqrt(curvature) * data.position])


@pytest.mark.parametrize("grid", [2, 3, 10, 20])
@pytest.mark.parametrize("length_scale", [0.005, 0.1, 0.5, 3, 200])
def test_differences_between_cells_have_the_dense_covariance(grid, length_scale):
    dense = np.exp(-cdist(centres(grid), centres(grid)) / length_scale)
    less_first_cell = np.eye(grid**2)[1:] - np.eye(grid**2)[0]
    differences = less_first_cell @ field_map(grid, length_scale)
    expected = less_first_cell @ dense @ less_first_cell.T
    assert_allclose(differences @ differences.T, expected, atol=1e-11)


# One worker takes them all, or the others would sit waiting for its build.
BUILDS = [pytest.mark.slow, pytest.mark.xdist_group("stan")]


@pytest.fixture(params=[pytest.param(name, marks=BUILDS) for name in ("pystan", "cmdstan")])
def engine(request):
    if request.param == "pystan" and not util.find_spec("httpstan"):
        pytest.skip("PyStan is not installed")
    if request.param == "cmdstan" and stan.find_cmdstan() is None:
        pytest.skip("no CmdStan is found")
    return request.param


@pytest.fixture(scope="session")
def folder(pytestconfig, tmp_path_factory):
    cache = getattr(pytestconfig, "cache", None)
    return (cache.mkdir("stan") if cache else tmp_path_factory.mktemp("stan")) / "modèle bâti"


def test_stan_builds_that_very_field(engine, folder):
    job = {"data": embedding(4) | {"counts": np.arange(16)}, "start": [{"log_length": 0}] * 2}
    job |= {"seed": 1, "chains": 2, "warmup": 20, "draws": 5, "acceptance": 0.8}
    job |= {"keep": ["field", "noise", "tilt", "field_sd", "length_scale"]}
    sampled = stan.sample(folder, engine, job)
    for draw in itertools.product(range(2), range(5)):
        values = SimpleNamespace(**{name: array[draw] for name, array in sampled.items()})
        field = field_map(4, values.length_scale[0]) @ np.append(values.noise, values.tilt)
        assert_allclose(values.field, values.field_sd * field, atol=1e-6)


def dense_posterior_draws():
    """Expected counts in cells, by resampling draws of the dense prior by their likelihood."""
    generator = np.random.default_rng(0)
    lengths = generator.lognormal(np.log(0.5), 1, (4000, 1, 1))
    roots = np.linalg.cholesky(np.exp(-cdist(centres(3), centres(3)) / lengths))
    fields = (generator.normal(size=(4000, 100, 9)) @ roots.mT).reshape(-1, 9)
    log_shares = log_softmax(fields * np.abs(generator.normal(0, 2, (len(fields), 1))), axis=1)
    chosen = generator.choice(len(fields), 50_000, p=softmax(log_shares @ COUNTS.ravel()))
    return np.exp(log_shares[chosen]) * generator.gamma(COUNTS.sum(), size=(50_000, 1))


def test_the_posterior_is_that_of_the_dense_model(engine, folder):
    estimate = fit_lgcp(EVENTS, WINDOW, 3, seed=0, folder=folder, draws=3000, engine=engine)
    assert estimate.diagnostics["engine"] == engine
    assert estimate.diagnostics["rhat"] < 1.01
    assert estimate.diagnostics["divergences"] == 0

    dense = dense_posterior_draws() / (2 * 2)  # a cell's area, times the replicates
    error = dense.std(axis=0) / np.sqrt(estimate.diagnostics["effective_draws"])
    places = WINDOW.from_unit(centres(3))
    assert (np.abs(estimate.intensity(places) - dense.mean(axis=0)) < 4 * error).all()
    # A 2.5% quantile has about three times the standard error of a mean, and more in a long tail.
    ends = np.quantile(dense, [0.025, 0.975], axis=0)
    assert (np.abs(estimate.interval(places) - ends) < 16 * error).all()
    assert estimate.counts(WINDOW.bounds[None]) == pytest.approx([len(EVENTS)], rel=0.02)


def test_a_short_run_warns_repeats_itself_and_leaves_the_build_alone(engine, folder):
    stan.compile_model(folder, engine)
    before = sorted(folder.glob(f"{engine}*/**/*"))
    with pytest.warns(PoissonBartWarning, match="R-hat"):
        first, again = (
            fit_lgcp(EVENTS, WINDOW, 3, 5, folder, warmup=2, draws=6, engine=engine) for _ in "12"
        )
    assert np.array_equal(first.values, again.values)
    assert sorted(folder.glob(f"{engine}*/**/*")) == before


def test_jobs_that_start_together_compile_once_and_a_failure_leaves_nothing(tmp_path, monkeypatch):
    calls = []

    def compiler(action, engine, scratch):
        calls.append(action)
        (scratch / "compiled").mkdir()
        if len(calls) == 1:
            raise PoissonBartError("out of memory")

    monkeypatch.setattr(stan, "_run_worker", compiler)
    with pytest.raises(PoissonBartError, match="out of memory"):
        stan.compile_model(tmp_path)
    assert not [path for path in tmp_path.iterdir() if path.is_dir()]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(stan.compile_model, [tmp_path] * 8))
    assert len(calls) == 2
    assert len([path for path in tmp_path.iterdir() if path.is_dir()]) == 1


def test_without_stan_the_baselines_import_and_say_what_to_install(monkeypatch):
    absent = dict.fromkeys(["cmdstanpy", "httpstan", "stan", "pywt"])
    imports = "import poisson_bart.baselines.lgcp, poisson_bart.baselines.haar_fisz"
    code = f"import sys; sys.modules.update({absent}); {imports}"
    subprocess.run([sys.executable, "-c", code], check=True)
    for name in absent:
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(MissingPackageError, match=r"pip install pystan.*install_cmdstan"):
        fit_lgcp(EVENTS, WINDOW, 3, 0, "never-made")


@pytest.mark.parametrize(
    ("points", "grid", "message"),
    [(EVENTS[:0], 3, "one event"), (EVENTS, 1, "2 or more"), (EVENTS, 1000, "limit")],
)
def test_senseless_requests(points, grid, message):
    with pytest.raises(InputError, match=message):
        fit_lgcp(points, WINDOW, grid, 0, "never-made")
