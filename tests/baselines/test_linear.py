"""The linear model against another optimiser on the plain parameters, and exact answers."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from poisson_bart.baselines.linear import fit_linear
from poisson_bart.domain.shapes import lattice
from poisson_bart.domain.window import Window
from poisson_bart.simulation.formula import Formula
from poisson_bart.simulation.thinning import simulate


def theta_of(estimate):
    """The plane's height at the origin, and its slopes."""
    centre = estimate.window.bounds.mean(axis=1)
    return np.append(estimate.level - centre @ estimate.slopes, estimate.slopes)


def test_it_recovers_a_plane_in_the_users_units():
    window = replace(Window.box([(1, 3), (-5, 5)]), replicates=10)
    events = simulate(Formula("200 + 100*x1 - 30*x2", 2), window, seed=0)
    estimate = fit_linear(events, window)
    assert theta_of(estimate) == pytest.approx([200, 100, -30], rel=0.08)
    assert estimate.counts(window.bounds[None]) == pytest.approx([len(events)])


def test_events_at_one_end_give_a_ramp_from_zero_and_none_give_zero():
    line = Window.box([(0, 2)])
    assert fit_linear(np.array([2, 2, 1.9]), line).intensity([0, 2]) == pytest.approx(
        [0, 3], abs=1e-8
    )
    assert fit_linear(np.empty(0), line).intensity([0, 2]).tolist() == [0, 0]


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 500), st.floats(0.2, 6))
def test_no_plane_that_is_positive_at_the_corners_is_more_likely(seed, dimension, size, skew):
    points = np.round(np.random.default_rng(seed).random((size, dimension)) ** skew, 2)
    corners = lattice([np.array([0.0, 1.0])] * dimension)

    def loss(theta):
        heights = np.maximum(theta[0] + points @ theta[1:], 1e-12)
        return theta[0] + theta[1:].sum() / 2 - np.log(heights).mean()

    positive = {"type": "ineq", "fun": lambda theta: theta[0] + corners @ theta[1:]}
    rival = minimize(loss, np.eye(dimension + 1)[0], constraints=positive, tol=1e-10)
    estimate = fit_linear(points, Window.box([(0, 1)] * dimension))
    ours = theta_of(estimate) / size
    assert positive["fun"](ours).min() > -1e-12
    assert loss(ours) <= rival.fun + 1e-6
