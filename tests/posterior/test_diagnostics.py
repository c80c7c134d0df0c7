"""Convergence is judged on all that a fit reports, and its progress is shown."""

import io
import sys
from dataclasses import replace

import numpy as np
import pytest

from poisson_bart.domain import Covariate, Events, Window
from poisson_bart.options.settings import Settings
from poisson_bart.posterior import progress, sampling
from poisson_bart.posterior.diagnostics import diagnose, reported
from poisson_bart.sampler.curve_draws import CurveDraws
from poisson_bart.sampler.intercept import InterceptDraws

LINE, RNG = Window.box([(0, 1)]), np.random.default_rng(0)
RAIN = Covariate("rain", (0,), (np.linspace(0, 1, 5),), np.arange(4.0))
EVENTS = Events(RNG.random((60, 1)), types=np.arange(60) % 3 // 2, type_names=("oak", "ash"))


@pytest.fixture(scope="module")
def ideal():
    """A fit with only its intercept and its curve, whose draws are independent."""
    settings = Settings(iterations=2_000, burn_in=0, thin=4, chains=2, trees=1, grid=4)
    fit = sampling.sample_posterior(EVENTS, LINE, settings, covariates=[RAIN])
    curves, level = fit.find(CurveDraws), fit.find(InterceptDraws).drawn
    curve, _ = curves.curves
    curves = replace(curves, curves=(curve._replace(logs=RNG.normal(0, 0.01, curve.logs.shape)),))
    return replace(fit, components=(InterceptDraws(RNG.gamma(30, 1, level.shape)), curves))


def test_independent_draws_meet_both_marks(ideal):
    found = diagnose(ideal)
    assert found.converged and found.strictly_converged and "They meet" in found.message
    assert [one.name for one in reported(ideal)] == [
        "the intensity",
        "the rate of 'oak'",
        "the rate of 'ash'",
        "the risk of 'ash' against 'oak'",
        "the effect of 'rain'",
        "the effect of 'rain' on the risk of 'ash'",
        f"the effect of {ideal.window.names[0]!r}",
    ]


def test_few_draws_miss_the_stricter_mark_alone(ideal):
    found = diagnose(ideal.select(slice(180)))
    assert found.converged and not found.strictly_converged and "They miss" in found.message


def test_chains_that_agree_on_the_sum_of_the_types_but_not_on_their_shares_are_caught(ideal):
    level, curves = ideal.components
    moved = level.drawn + np.array([[3, -3], [-3, 3]])[..., None]
    found = diagnose(replace(ideal, components=(InterceptDraws(moved), curves)))
    assert not found.converged
    assert "disagree about the risk of 'ash' against 'oak', most of all at" in found.message


def test_chains_that_disagree_on_an_effect_alone_are_caught_with_its_value(ideal):
    level, curves = ideal.components
    logs = curves.curves[0].logs.copy()
    logs[:, 2, curves.state[0]] += 0.03
    curves = replace(curves, curves=(curves.curves[0]._replace(logs=logs),))
    found = diagnose(replace(ideal, components=(level, curves)))
    assert not found.converged
    assert "the effect of 'rain', most of all at rain = 2 (" in found.message


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress_is_one_bar_on_a_terminal_and_else_plain_lines(monkeypatch, is_terminal):
    shown = io.StringIO()
    shown.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", shown)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sampling, "REFRESH_SECONDS", 0.001)
    points = np.random.default_rng(0).beta(2, 5, (400, 2))
    settings = Settings(trees=8, smooth=False, budget=0.001)
    sampling.sample_posterior(points, Window.box([(0, 1)] * 2), settings, progress=True)
    said = shown.getvalue()
    assert "R-hat" in said and "4,000" in said
    assert said.count("\n") == 1 if is_terminal else "\r" not in said and said.count("\n") >= 3
