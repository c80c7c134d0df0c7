"""Haar-Fisz against R's haarfisz, and on the counts where R fails."""

import json
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from poisson_bart.base.errors import InputError
from poisson_bart.baselines import haar_fisz
from poisson_bart.baselines.support import MissingPackageError
from poisson_bart.domain.window import Window

ROOT = Path(__file__).parents[2]
CASES = json.loads((ROOT / "tests/reference/haarfisz.json").read_text())["cases"]
YEARS = Window.box([(1851, 1963)])


@pytest.mark.parametrize("name", CASES)
def test_every_step_is_rs(name):
    case, once = CASES[name], CASES[name]["one_pass"]
    counts, steadied = np.array(case["counts"], float), np.array(case["hft"])
    for ours, theirs in [
        (haar_fisz.transform(counts), steadied),
        (haar_fisz.inverse_transform(steadied), counts),
        (haar_fisz.inverse_transform(np.array(case["perturbed"])), case["hft_inv_of_perturbed"]),
        (haar_fisz.tree_smoother(steadied), once["bt"]),
        (haar_fisz.cross_validated_threshold(steadied), once["cv_threshold"]),
        (haar_fisz.cross_validated_smoother(steadied), once["cv"]),
        (haar_fisz.denoise(counts, [haar_fisz.tree_smoother]), case["denoise_bt_only"]),
        (haar_fisz.denoise(counts), case["denoise_default"]),
    ]:
        assert_allclose(ours, theirs, rtol=0, atol=1e-8)


def test_the_coal_estimate_is_in_events_a_year_and_a_replicate():
    dates = np.loadtxt(ROOT / "data/coal.csv", skiprows=1)
    expected = np.array(CASES["coal_128"]["denoise_default"])
    estimate = haar_fisz.fit_haar_fisz(dates, replace(YEARS, replicates=2), bins=128)
    width = 112 / 128
    assert_allclose(estimate.intensity(1851 + width * np.arange(128)), expected / width / 2)
    boxes = np.array([[[1800, 2000]], [[1851, 1851 + 1.5 * width]]])
    assert_allclose(estimate.counts(boxes), [expected.sum(), expected[0] + expected[1] / 2])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bins", [1, 8, 16, 32, 256])
@pytest.mark.parametrize("mean", [0, 0.02, 0.3, 5])
def test_short_and_sparse_counts_keep_their_total_and_gain_no_noise(bins, mean):
    counts = np.random.default_rng(bins).poisson(mean, bins).astype(float)
    denoised = haar_fisz.denoise(counts)
    assert denoised.min() >= 0
    assert denoised.sum() == pytest.approx(counts.sum(), rel=0.05)
    assert denoised.var() <= counts.var() + 1e-9


def test_counts_whose_threshold_search_never_ends_are_still_denoised():
    def stalls(counts):
        shifted = (haar_fisz.transform(np.roll(counts, shift)) for shift in range(1, 51))
        return any(haar_fisz.cross_validated_threshold(values) == 0 for values in shifted)

    counts = next(filter(stalls, np.random.default_rng(0).poisson(0.3, (20, 256)).astype(float)))
    assert np.mean((haar_fisz.denoise(counts) - 0.3) ** 2) < np.mean((counts - 0.3) ** 2) / 2


@pytest.mark.parametrize("bins", [0, 100, 2.0])
def test_bins_must_be_a_power_of_two(bins):
    with pytest.raises(InputError, match="power of two"):
        haar_fisz.fit_haar_fisz(np.array([1900.0]), YEARS, bins)


def test_without_pywavelets_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pywt", None)
    with pytest.raises(MissingPackageError, match="pip install pywavelets"):
        haar_fisz.fit_haar_fisz(np.array([1900.0]), YEARS)
