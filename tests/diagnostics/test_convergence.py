"""Convergence statistics against coda's values and against ArviZ."""

import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from poisson_bart.base.errors import InputError
from poisson_bart.diagnostics.convergence import (
    autocorrelation,
    effective_draws,
    gelman_rubin,
    in_words,
    rank_rhat,
    tail_draws,
)

with warnings.catch_warnings(action="ignore"):
    import arviz

STATISTICS = [gelman_rubin, rank_rhat, effective_draws]


def autoregression(seed, shape, memory):
    return lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=shape), axis=1)


def test_gelman_rubin_is_codas():
    coda = json.loads((Path(__file__).parents[1] / "reference/gelman.json").read_text())
    chains = np.array(coda["chains"])
    assert gelman_rubin(chains) == pytest.approx(coda["all_draws"]["point"], rel=1e-12)
    assert gelman_rubin(chains[:, 200:]) == pytest.approx(coda["autoburnin"]["point"], rel=1e-12)


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    seed=st.integers(0, 10**6),
    chains=st.integers(2, 4),
    length=st.integers(4, 200),
    memory=st.sampled_from([-0.8, 0, 0.5, 0.99]),
    tied=st.booleans(),
)
def test_rank_statistics_are_arvizs(seed, chains, length, memory, tied):
    draws = autoregression(seed, (chains, length, 3), memory)
    draws = np.round(3 * draws) if tied else draws
    theirs = [
        (arviz.rhat(one), arviz.ess(one), arviz.ess(one, method="tail"))
        for one in np.moveaxis(draws, 2, 0)
    ]
    ours = np.column_stack([rank_rhat(draws), effective_draws(draws), tail_draws(draws)])
    np.testing.assert_allclose(ours, theirs, rtol=1e-9)


def test_an_autoregression_has_its_known_memory():
    draws = autoregression(1, (4, 20_000, 2), 0.6)
    assert effective_draws(draws) == pytest.approx(80_000 * 0.4 / 1.6, rel=0.1)
    correlation = autocorrelation(draws, 5)
    assert correlation.shape == (4, 6, 2)
    assert correlation[2, :, 1] == pytest.approx(0.6 ** np.arange(6), abs=0.03)
    assert correlation[2, :, 1] == pytest.approx(arviz.autocorr(draws[2, :, 1])[:6])


def test_chains_that_differ_in_spread_alone_or_drift_are_caught():
    draws = autoregression(2, (2, 1000), 0)
    assert rank_rhat(draws) < 1.01
    assert rank_rhat(draws * [[1], [4]]) > 1.1
    assert rank_rhat(draws[:1] + np.linspace(0, 3, 1000)) > 1.1


@pytest.mark.parametrize("statistic", STATISTICS)
def test_blocks_shapes_and_scale_change_nothing(statistic):
    draws = autoregression(3, (3, 500, 20, 10), 0.3)
    together = statistic(draws)
    assert together.shape == (20, 10)
    assert together[19, 9] == pytest.approx(statistic(draws[:, :, 19, 9]))
    assert statistic(draws * 2.0**-400) == pytest.approx(together)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("statistic", STATISTICS)
def test_what_has_no_value_is_nan(statistic):
    draws = autoregression(4, (2, 50, 4), 0)
    draws[:, :, 0], draws[0, 3, 1], draws[1, 7, 2] = 0.1, np.nan, np.inf
    assert np.isnan(statistic(draws)).tolist() == [True, True, True, False]
    assert np.isnan(statistic(draws[:, :1])).all()
    with pytest.raises(InputError, match="chain, draw"):
        statistic(np.ones(5))


def test_a_figure_never_seems_to_meet_a_mark_that_it_misses():
    assert in_words(1.0102, 399.7) == "R-hat 1.011, 399 effective draws"
    assert in_words(1.01, 400) == "R-hat 1.010, 400 effective draws"
    assert in_words(1.05, 1000) == "R-hat 1.050, 1,000 effective draws"


def test_importing_loads_neither_scipy_nor_arviz():
    code = "import sys, poisson_bart.diagnostics.convergence; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy.stats", "arviz"} & set(loaded)
