"""The examples on the pages about simulation, baselines and measures, against exact integrals."""

import numpy as np
import pytest
from doc_examples import run_page
from scipy import special, stats

from poisson_bart.measures.scores import log_score


def test_the_kernel_example_recovers_its_formula(tmp_path):
    kernel = run_page("docs/baselines.md", tmp_path)["kernel"]
    half, whole = np.sqrt(np.pi) / 2 * special.erfi([0.5, 1])  # integrals of exp(x^2) from 0
    assert kernel.counts([[(0, 0.5), (0, 1)]]) == pytest.approx([1000 * half * whole], rel=0.1)
    assert kernel.intensity([[0.5, 0.5]]) == pytest.approx([1000 * np.exp(0.5)], rel=0.2)


def test_the_measures_example_scores_as_its_formula_would(tmp_path):
    names = run_page("docs/measures.md", tmp_path)
    split, estimate = names["split"], names["estimate"]
    assert estimate.intensity(np.array([[2.0], [8]])) == pytest.approx([24, 48], rel=0.15)
    # A fifth of the events are held out, so their rate is 4 + x, which sums to 90.
    exact = np.log(4 + split.test[:, 0]).sum() - 90
    assert log_score(estimate, split) == pytest.approx(exact, abs=3)


def test_the_simulation_example_prints_poisson_counts_of_its_shapes(tmp_path, capsys):
    run_page("docs/simulation.md", tmp_path)
    counts = dict(line.rsplit(" ", 1) for line in capsys.readouterr().out.splitlines())
    means = {
        "slanted edge": 500 + 3000 / 2,
        "curved ridge": 300 + 5000 * (2 * np.pi * 0.3) * (0.03 * np.sqrt(np.pi)),
        "narrow peak": 300 + 1e6 * np.pi * 0.01**2,
    }
    for name, mean in means.items():
        low, high = stats.poisson.interval(0.999, mean)
        assert low <= int(counts[name]) <= high
