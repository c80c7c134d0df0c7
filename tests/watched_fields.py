"""Fields whose moves a test counts or spoils, and a check that HMC follows its own gradients."""

import numpy as np

from poisson_bart.sampler.field import component, start, state

BOTH_HMC = [state.HMC, state.JOINT_HMC]


def short_steps(monkeypatch):
    """The list returned fills with the fields."""
    fields = []
    monkeypatch.setattr(start, "FIRST_STEP", 0.005)
    monkeypatch.setattr(component, "learning_rate", lambda _: 0.0)
    monkeypatch.setattr(
        component, "empty_field", lambda *it: fields.append(state.empty_field(*it)) or fields[-1]
    )
    return fields


def assert_energy_is_kept(fields):
    for tally in (field.tally for field in fields[-len(fields) // 2 :]):
        assert (tally.accepted[BOTH_HMC] >= tally.proposed[BOTH_HMC] - 1).all()
        assert tally.proposed[BOTH_HMC].min() > 290


def watch_fields(monkeypatch, move=0, bias=0.0, tries=None):
    """Add `bias` to a move's log ratio. The list returned fills with the fields' tallies."""
    tallies = []

    def watched(*arguments):
        made = state.empty_field(*arguments)
        made.tally.bias[move] = bias
        made.tries[:] = np.pad(tries, (0, len(state.TRIES) - len(tries))) if tries else made.tries
        tallies.append(made.tally)
        return made

    monkeypatch.setattr(component, "empty_field", watched)
    return tallies
