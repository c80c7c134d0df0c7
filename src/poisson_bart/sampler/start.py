"""The start of a chain that has both trees and fields.

Whichever goes first takes up structure that suits the other, and is slow to give it back.
"""

import math

import numpy as np

from poisson_bart.options.settings import Settings
from .chain import Chain
from .field.component import FieldSampler
from .likelihoods.aggregated import Aggregated
from .trees.component import TreeSampler

# Each start is tried for up to so many sweeps, and judged by the last third of them.
TRIAL_SWEEPS = 1024
# About what the prior charges, as a log: for a rule and its leaf, and for a field's free parameter.
SPLIT_COST, PARAMETER_COST = 7.0, 1.5
MOST_SPLITS = 30  # beyond one a tree
FAINT_FIELD = 0.05
LONG_TRIAL = 128  # blocks


def choose_start(chain: Chain, settings: Settings) -> None:
    """Let the trees go first, then try again with the fields first, and keep the better."""
    blocks = min(TRIAL_SWEEPS, settings.number("burn_in") // 2) // chain.model.support.pace.block
    if blocks < 6 or chain.stop[0]:
        return
    tried = []
    # The trees alone often stop at a poor shape, so a long burn-in gives them more tries.
    for trees_first in [True] * (1 + 2 * (blocks > LONG_TRIAL)) + [False]:
        chain.restart()
        tried.append((_try_start(chain, settings, blocks // 3, trees_first), chain.state))
    chain.state = max(tried, key=lambda each: each[0])[1]


def _try_start(chain: Chain, settings: Settings, blocks: int, trees_first: bool) -> float:
    """Three stages of so many blocks; returns a rough log evidence for where they lead."""
    state, likelihood = chain.state, chain.model.likelihood
    fields = [one for one in state.components if isinstance(one, FieldSampler)]
    trees = [one for one in state.components if isinstance(one, TreeSampler)]
    for field in fields if trees_first else ():
        field.shrink(FAINT_FIELD)
    for _ in range(blocks):
        chain.advance(settings, (FieldSampler if trees_first else TreeSampler,))
        # So many are no few steps, and the fields would never be rid of them.
        if sum(one.splits for one in trees) > MOST_SPLITS + settings.number("trees"):
            return -math.inf
    for _ in range(blocks - 2):
        chain.advance(settings)
    fits, logs = [], []
    for _ in range(blocks + 2):
        chain.advance(settings)
        if isinstance(likelihood, Aggregated):
            fit, jittering = likelihood.rough_fit(state)
        else:  # The log likelihood with the intercept integrated out.
            fit = -likelihood.totals @ np.log(state.exposure(state.last).sum(axis=1))
            fit += sum(one.log_at_events() for one in trees)
            fit += sum(one.log_at_events() for one in fields)
            jittering = np.concatenate([one.weighted_logs() for one in fields])
        fits.append(fit - SPLIT_COST * sum(one.splits for one in trees))
        logs.append(jittering)
    # The jitter of the log rate at the events counts the fields' free parameters.
    jitter = np.square(np.subtract(logs[2:], logs[:-2])).sum(axis=1).mean() / 2
    # Steps that still need a busy field are mostly a poor copy of it, so that start pays twice.
    return float(np.mean(fits[2:]) - PARAMETER_COST * jitter * (1 + trees_first))
