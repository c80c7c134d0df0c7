"""The joint move of two fields, where many events hold them. test_whole_sampler.py has few."""

import numpy as np
import pytest
from dated_fits import YEARS, events

import poisson_bart
from poisson_bart.sampler.field import component, trade
from poisson_bart.sampler.field.state import TRADE

pytestmark = pytest.mark.filterwarnings("ignore")


def fit(iterations=400, seed=0):
    how = {"chains": 1, "grid": 32, "trees": 0, "progress": False, "seed": seed}
    return poisson_bart.fit(events(3_000), [(0, 1), (0, 1), YEARS], iterations=iterations, **how)


def log_posterior(state):
    """With the intercept integrated out, and but for the hyperparameters."""
    fields = [one for one in state.components if isinstance(one, component.FieldSampler)]
    counts, first = state.intercept.likelihood.counts, fields[0].field
    summed = -first.gamma_shape[0] * np.log(state.exposure(0).sum() + first.gamma_rate[0])
    for one in fields:
        summed += (counts[one.partition] * np.log(one.values)).sum()
        summed -= 0.5 * np.square(one.field.white, dtype=np.float64).sum()
    return summed


def watch(monkeypatch):
    found, real = [], trade.Trade._trade

    def watched(self, state):
        before, tally = log_posterior(state), self._joint.field.tally
        accepted, log_ratio = tally.accepted[TRADE], real(self, state)
        found.append((tally.accepted[TRADE] - accepted, log_ratio, log_posterior(state) - before))
        return log_ratio

    monkeypatch.setattr(trade.Trade, "_trade", watched)
    return found


def test_as_a_random_walk_its_ratio_is_that_of_the_posterior(monkeypatch):
    monkeypatch.setattr(component, "differentiate", lambda field: field.gradient.fill(0))
    found = watch(monkeypatch)
    fit()
    accepted, ratios, changes = np.transpose(found)
    assert 15 < accepted.sum() < len(accepted) - 15
    np.testing.assert_allclose(changes, ratios * accepted, atol=0.01)


def test_with_its_gradient_it_takes_long_steps(monkeypatch):
    found, adapted = watch(monkeypatch), []
    for seed in range(3):  # A short adaptation leaves one chain's step to chance.
        fit(800, seed)
        adapted += found[len(found) // 2 :]
        found.clear()
    accepted, _, changes = np.transpose(adapted)
    assert accepted.mean() > 0.35 and changes[accepted > 0].std() > 2
