"""Paired comparisons and the placing of published numbers, on results made by hand."""

import csv
import math

import numpy as np
import pytest
from doc_examples import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from poisson_bart.pipeline.report.plain_text import markdown_table
from poisson_bart.pipeline.report.study.outcomes import CaseFacts, Outcomes
from poisson_bart.pipeline.report.study.published import place_published
from poisson_bart.pipeline.report.study.tables import study_tables

CASE = CaseFacts("a", "smooth")


def records(name, measure="aae", coverage=0.95, **methods):
    usual = {"events": 9, "seconds": 1.0} | (
        {"rise": 1.0, "coverage": coverage, "width": 1.0} if measure == "aae" else {}
    )
    return [
        {"scenario": name, "method": method, "pattern": index, **usual, measure: value}
        for method, values in methods.items()
        for index, value in enumerate(values)
    ]


@settings(derandomize=True, max_examples=30, deadline=None)
@given(seed=st.integers(0, 10**6), fewer=st.integers(2, 20))
def test_differences_are_paired_as_in_a_paired_t_test(seed, fewer):
    generator = np.random.default_rng(seed)
    default, lgcp = generator.gamma(5, size=20), generator.gamma(5, size=fewer)
    shuffled = generator.permutation(records("a", default=default, lgcp=lgcp))
    found = Outcomes([CASE], shuffled).difference(CASE, "lgcp", "default", "aae")
    assert found.value == pytest.approx(lgcp.mean() - default[:fewer].mean())
    statistic = stats.ttest_rel(lgcp, default[:fewer]).statistic
    assert found.value / found.error == pytest.approx(statistic)


def test_the_error_of_a_ratio_matches_its_spread_over_repeated_studies():
    generator = np.random.default_rng(0)
    found = []
    for _ in range(1000):
        shared = generator.gamma(10, size=20)
        default, kernel = (level * shared * generator.gamma(50, 1 / 50, 20) for level in (1, 2))
        outcomes = Outcomes([CASE], records("a", default=default, kernel=kernel))
        found.append(outcomes.ratio(CASE, "default", "kernel"))
    ratios, errors = np.array(found).T
    assert ratios.mean() == pytest.approx(0.5, rel=0.01)
    assert errors.mean() == pytest.approx(ratios.std(), rel=0.1)


def test_the_best_baseline_is_fair_and_judged_on_shared_patterns():
    # The LGCP has the least mean only because its one pattern is the easy one.
    results = records("a", default=[1, 9], kernel=[1.1, 9.9], lgcp=[2], uncorrected=[0.1, 0.1])
    assert Outcomes([CASE], results).best_baseline(CASE) == "kernel"


def test_published_numbers_are_placed_among_the_same_methods_patterns():
    with (ROOT / "config/paper/published.csv").open(encoding="utf-8") as file:
        published = list(csv.DictReader(file))
    case = CaseFacts("gaussian_3d", "smooth", dimension=3, paper_trees=4)
    results = records(case.name, paper=[200, 240, 300], kernel=[1, 2], uncorrected=[420, 440, 500])
    rows = [row for row in place_published(Outcomes([case], results), published) if row[2] == "AAE"]
    assert [row[3:] for row in rows] == [
        [10, 247.6, 200, 240, 300, 2, 3],
        [11, 415.86, 420, 440, 500, 0, 3],
    ]


def test_an_impossible_held_out_event_is_shown_and_has_no_standard_error():
    case = CaseFacts("coal", "observed")
    results = records("coal", "log_score", default=[-5, -7], haar_fisz=[-6, -math.inf])
    table = study_tables(Outcomes([case], results), [])["held_out"]
    assert table.rows[1] == ["coal", "Haar-Fisz", 2, -math.inf, -math.inf, None]


def test_markdown_cells_stay_text():
    assert markdown_table(["a|b"], [["<i>\n*x"]]) == "| a\\|b |\n| --- |\n| \\<i> \\*x |"
