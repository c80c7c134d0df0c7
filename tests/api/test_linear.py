"""Linear terms, against quadrature and maximum likelihood."""

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy import optimize, special

import poisson_bart
from poisson_bart.cli.main import main
from poisson_bart.sampler.supports.cells import MOST_CHAIN_SITES
from poisson_bart.sampler.supports.terms import PRIOR_SD

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not", "ignore:There are too few")
ALONE = {"trees": 0, "smooth": False, "chains": 1, "jobs": 1, "progress": False}
UNIT = [(0, 1), (0, 1)]


def along_x(values):
    return xarray.DataArray(values, [("x", (np.arange(len(values)) + 0.5) / len(values))])


def on_line(places, values, **options):
    how = {"columns": "x", "covariates": {"z": along_x(values)}, "linear": "z", "grid": 4}
    return poisson_bart.fit(places, (0, 1), **{**ALONE, **how, "rounding": "none", **options})


def quantiles(grid, logs):
    running = np.cumsum(np.exp(logs - logs.max()))
    return np.interp([0.5, 0.1, 0.9], running / running[-1], grid)


def exact(counts, areas):
    """Of the contrast of two parts, with a flat prior on the log intercept integrated out."""
    slopes, values, total = np.linspace(-25, 25, 20_001), np.array([0, 1]), sum(counts)
    mass = np.exp(np.outer(slopes, values)) @ areas
    logs = slopes * (values @ counts) - total * np.log(mass)
    return quantiles(slopes, logs - (slopes / PRIOR_SD) ** 2 / 2)


@pytest.mark.parametrize("counts", [(5, 3), (6, 0)])
def test_the_posterior_of_a_contrast_is_exact(counts, recwarn):
    """With no event in one part, the prior alone bounds it."""
    places = np.r_[np.linspace(0.1, 0.7, counts[0]), np.linspace(0.8, 0.9, counts[1])]
    fit = on_line(places, [0, 0, 0, 1.0], iterations=8_000, burn_in=600, thin=4)
    wanted = exact(counts, [0.75, 0.25])
    found = fit.coefficients(0.8).loc["z"].to_numpy()
    assert found == pytest.approx(wanted, abs=0.07 * np.ptp(wanted))
    is_told = any("No event lies where 'z' is 1" in str(it.message) for it in recwarn)
    assert is_told == (counts[1] == 0)


def test_each_type_has_its_own_coefficient():
    counts = {"case": (9, 12), "control": (40, 10)}
    rng = np.random.default_rng(0)
    rows = [
        (x, name)
        for name, (low, high) in counts.items()
        for x in np.r_[rng.uniform(0, 0.75, low), rng.uniform(0.75, 1, high)]
    ]
    table = pd.DataFrame(rows, columns=["x", "type"])
    fit = on_line(table, [0, 0, 0, 1.0], types="type", iterations=5_000, burn_in=600, thin=4)
    own = {name: exact(it, [0.75, 0.25]) for name, it in counts.items()}
    for name, wanted in own.items():
        assert fit.coefficients(0.8, name).loc["z"].to_numpy() == pytest.approx(wanted, abs=0.08)
    risk = fit.coefficients(type="case", against="control").loc["z"]
    assert risk["estimate"] == pytest.approx(own["case"][0] - own["control"][0], abs=0.08)
    effect = fit.effect("z", type="case", against="control")["effect"]
    assert np.log(effect[1] / effect[0]) == pytest.approx(risk["estimate"], abs=0.08)
    inverse = fit.coefficients(type="control", against="case").loc["z"]
    assert inverse.tolist() == pytest.approx((-risk[["estimate", "high", "low"]]).tolist())
    sizes = [
        fit.importance(type=a, against=b)["importance"]["z"] for a, b in (counts, ["case"] * 2)
    ]
    assert sizes[0] > 0.5 and sizes[1] == 0
    with pytest.raises(poisson_bart.InputError, match="both type and against"):
        fit.coefficients(against="case")


def test_against_a_background_the_posterior_is_exact():
    presences, background = np.array([4, 7]), np.array([30, 9])
    tables = [pd.DataFrame({"z": np.repeat([0, 1], it)}) for it in (presences, background)]
    how = {"linear": "z", "chains": 1, "iterations": 6_000, "burn_in": 100, "thin": 1}
    fit = poisson_bart.fit(tables[0], background=tables[1], progress=False, **how)
    slopes, levels = np.linspace(-6, 9, 601), np.linspace(-9, 5, 401)[:, None]
    logs = -((slopes / PRIOR_SD) ** 2) / 2
    for value, n, m in zip((0, 1), presences, background, strict=True):
        odds = levels + slopes * (value - 0.5)
        logs = logs + n * odds - (n + m) * np.logaddexp(0, odds)
    wanted = quantiles(slopes, special.logsumexp(logs, axis=0))
    assert fit.coefficients(0.8).loc["z"].to_numpy() == pytest.approx(wanted, abs=0.09)


def most_likely(design, counts):
    """A Poisson regression's coefficients and standard errors, without the intercept."""
    design, total = np.c_[np.ones(len(design)), design], counts.sum()

    def loss(at):
        means = np.exp(design @ at)
        return (means.sum() - counts @ design @ at) / total, (means - counts) @ design / total

    best = optimize.minimize(
        loss, np.eye(design.shape[1])[0] * np.log(counts.mean()), jac=True, tol=1e-9
    ).x
    information = design.T * np.exp(design @ best) @ design
    return best[1:], np.sqrt(np.diag(np.linalg.inv(information)))[1:]


@pytest.fixture(scope="module")
def landscape():
    rng, centres = np.random.default_rng(1), (np.arange(12) + 0.5) / 12
    height, soil = (
        rng.normal(1000, 50, (12, 12)),
        rng.choice([3, 5, 8], (12, 12), p=[0.2, 0.5, 0.3]),
    )
    counts = rng.poisson(6 * np.exp(0.01 * (height - 1000) + 0.7 * (soil == 3)))
    rasters = {"height": height, "soil": soil}
    rasters = {
        k: xarray.DataArray(it, [("x", centres), ("y", centres)]) for k, it in rasters.items()
    }
    design = np.c_[height.ravel() - 1000, soil.ravel() == 3, soil.ravel() == 8]
    return rasters, counts, most_likely(design / [50, 1, 1], counts.ravel())


@pytest.mark.parametrize("counted", [False, True])
def test_terms_alone_are_a_poisson_regression(landscape, counted, tmp_path):
    rasters, counts, (estimates, errors) = landscape
    cells = np.argwhere(counts >= 0)
    table = pd.DataFrame((cells + 0.5) / 12, columns=["x", "y"]).assign(n=counts.ravel())
    how = {"counts": "n", "overdispersion": False}
    if not counted:
        cells, how = cells.repeat(counts.ravel(), axis=0), {}
        table = pd.DataFrame(
            (cells + np.random.default_rng(0).random(cells.shape)) / 12, columns=["x", "y"]
        )
    how |= {"covariates": rasters, "categorical": "soil", "linear": ["soil", "height"], "grid": 6}
    fit = poisson_bart.fit(table, UNIT, iterations=3_000, burn_in=600, thin=4, **ALONE, **how)
    found = fit.coefficients().mul([50, 1, 1], axis=0)
    assert found.index.tolist() == ["height", "soil=3", "soil=8"]
    assert found.attrs["reference"] == {"soil": "5"}
    assert np.abs((found["estimate"] - estimates) / errors).max() < 0.2
    assert ((found["high"] - found["low"]) / 3.92).tolist() == pytest.approx(errors, rel=0.13)

    with pytest.warns(poisson_bart.PoissonBartWarning, match="follows its linear term"):
        higher = fit.with_covariates({"height": rasters["height"] + 400})
    slope = np.log(higher.draws([0.3, 0.3]) / fit.draws([0.3, 0.3])) / 400
    assert np.median(slope) == pytest.approx(found["estimate"]["height"] / 50, rel=1e-5)
    fit.save(tmp_path / "fit.npz")
    pd.testing.assert_frame_equal(poisson_bart.load(tmp_path).coefficients(), fit.coefficients())


@pytest.mark.parametrize("seed", range(3))
def test_counts_with_extra_variation_find_their_level_from_any_start(seed):
    rng, days = np.random.default_rng(1), pd.date_range("2024-01-01", periods=100)
    weather = pd.DataFrame({"date": days, "heat": rng.normal(10, 4, 100)})
    counts = weather[["date"]].assign(n=rng.poisson(np.exp(1 + 0.1 * weather.heat)))
    how = {"covariates": weather, "linear": "heat", "iterations": 400, "chains": 2, "seed": seed}
    fit = poisson_bart.fit(counts, counts="n", progress=False, **how)
    assert fit.expected_count().mean(axis=1) == pytest.approx(counts.n.sum(), rel=0.03)
    (best,), (error,) = most_likely(weather[["heat"]].to_numpy() - 10, counts.n.to_numpy())
    assert fit.coefficients()["estimate"]["heat"] == pytest.approx(best, abs=error / 2)


def test_a_sample_of_the_sites_moves_a_coefficient_little():
    """Just past the number at which they are sampled, on the roughest raster that there can be."""
    rng, centres = np.random.default_rng(0), (np.arange(370) + 0.5) / 370
    values = rng.standard_normal((370, 370))
    counts = rng.poisson(0.02 * np.exp(0.5 * values))
    cells = np.argwhere(counts >= 0).repeat(counts.ravel(), axis=0)
    rough = xarray.DataArray(values, [("x", centres), ("y", centres)])
    how = {"columns": "x,y", "covariates": {"z": rough}, "linear": "z", "grid": 8, **ALONE}
    fit = poisson_bart.fit(
        (cells + rng.random(cells.shape)) / 370, UNIT, iterations=1200, burn_in=200, **how
    )
    (best,), (error,) = most_likely(values.reshape(-1, 1), counts.ravel())
    assert values.size > MOST_CHAIN_SITES
    assert fit.coefficients()["estimate"]["z"] == pytest.approx(best, abs=error / 2)


def test_a_steep_decay_is_followed_however_far_one_event_lies():
    """That event's rate is too small for single precision, yet it must count."""
    edges = np.linspace(0, 1, 2001)
    places = np.append(np.random.default_rng(0).exponential(0.004, 300), 0.9)
    values = (edges[1:] + edges[:-1]) / 2
    (best,), (error,) = most_likely(values[:, None], np.histogram(places, edges)[0])
    found = on_line(places, values, iterations=2_000).coefficients().loc["z"]
    assert found["estimate"] == pytest.approx(best, abs=0.3 * error) and best * 0.9 < -100


def test_beside_the_field_a_term_has_no_curve_and_no_split(landscape):
    rasters, counts, (estimates, errors) = landscape
    cells = np.argwhere(counts >= 0).repeat(counts.ravel(), axis=0)
    events = (cells + np.random.default_rng(0).random(cells.shape)) / 12
    how = {"covariates": rasters, "categorical": "soil", "linear": "height", "grid": 12}
    fit = poisson_bart.fit(events, UNIT, columns="x,y", iterations=600, chains=2, **how)
    assert fit.coefficients()["estimate"]["height"] * 50 == pytest.approx(
        estimates[0], abs=errors[0]
    )
    assert {one.name for one in fit._posterior.trees.features} == {"x", "y", "", "soil"}
    heights = rasters["height"].to_numpy()
    other = fit.with_covariates({"height": rasters["height"] * 0 + heights.mean()})
    points = (np.argwhere(counts >= 0) + 0.5) / 12
    slopes = np.log(fit.draws(points) / other.draws(points)) / (heights.ravel() - heights.mean())
    assert np.ptp(slopes, axis=2).max() < 1e-6


def test_the_command_shows_rate_ratios(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    pd.DataFrame(rng.beta(1, 2, (200, 2)) * 5000, columns=["x", "y"]).to_csv(
        "events.csv", index=False
    )
    pd.DataFrame({"x": [0], "y": [0]}).to_csv("<b>.csv", index=False)
    words = (
        "fit events.csv --window 0:5000,0:5000 --covariates <b>.csv --linear <b> --grid 8 --trees 0"
    )
    assert (
        main(f"{words} --no-smooth --iterations 80 --chains 1 --resolution 4 --out out".split())
        == 0
    )
    (row,) = pd.read_csv("out/coefficients.csv").itertuples()
    assert row.high < 0 and row.ratio == pytest.approx(np.exp(row.estimate))
    page = (tmp_path / "out/report.html").read_text()
    assert (
        f"<td>&lt;b&gt;</td><td>1,000 more</td><td>{np.exp(1000 * row.estimate):.4f}</td>" in page
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"linear": "x"}, "names 'x', which is no covariate"),
        ({"covariates": {"z": along_x([2.0, 2.0])}}, "'z' is the same everywhere"),
        ({"covariates": {"z": along_x([1.0, 2]), "w": along_x([3.0, 2])}}, "'w' needs trees"),
        ({"linear": None}, "trees must be"),
    ],
)
def test_what_cannot_have_a_term_is_refused(options, cause):
    with pytest.raises(poisson_bart.InputError, match=cause):
        on_line([0.1, 0.6, 0.7], [0.0, 1.0], **options)


def test_a_fit_with_no_terms_has_no_coefficients():
    fit = poisson_bart.fit([0.1, 0.5], (0, 1), smooth=False, iterations=10, progress=False)
    with pytest.raises(poisson_bart.InputError, match="linear"):
        fit.coefficients()
