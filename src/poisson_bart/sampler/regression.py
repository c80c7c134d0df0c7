"""The curves and linear terms of a fit against a background, as a logistic regression.

They move with the intercept by HMC, with the rows' multipliers integrated out. The mass matrix is
the precision at the mode with no trees, so nothing adapts.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from poisson_bart.base import Floats, Ints
from .components import Block, ChainState, Component
from .intercept import Gamma
from .jit import SINGLES
from .jit.simd import padded
from .likelihoods.background import AgainstBackground
from .supports.terms import PRIOR_SD

# The two-stage integrator of Blanes, Casas and Sanz-Serna (2014). One step renews a coefficient.
OUTER_KICK, STEP = (3 - math.sqrt(3)) / 6, 1.5
# Where the posterior is far from normal, only shorter steps are accepted.
STEPS, STEP_CHANCES = (1, 2, 6), (0.8, 0.15, 0.05)
NEWTON_STEPS, SITES_AT_ONCE, MOST_LOG = 50, 4096, 300.0
ENTRY_WORK, SITE_WORK = 0.002, 0.015  # microseconds in a pass


class Regression(NamedTuple):
    """The sites' logs are `design` times some entries: the curves' tables, the terms' coefficients
    and the log intercept. Those are `offset` plus `basis` times standard normal coefficients, of
    which the last is the log intercept itself.
    """

    design: Any  # sparse (site, entry)
    basis: Floats  # (entry, coefficient)
    offset: Floats
    tables: int  # entries of curves
    presences: Floats  # (site,)
    rows: Floats  # with the background
    prior: tuple[float, float]  # the intercept's shape and rate

    def logs(self, coefficients: Floats) -> Floats:
        # Without BLAS, whose threads would spin beside the chains.
        return self.design @ (self.offset + np.einsum("ec,c", self.basis, coefficients))

    def log_density(self, coefficients: Floats, logs: Floats, trees: Any) -> float:
        if not np.abs(np.r_[logs.max(), coefficients]).max() < MOST_LOG:
            return -math.inf
        of_rows = self.presences * logs - self.rows * np.log1p(np.exp(logs) * trees)
        (shape, rate), level = self.prior, coefficients[-1]
        of_prior = shape * level - rate * math.exp(level) - np.square(coefficients[:-1]).sum() / 2
        return float(of_rows.sum() + of_prior)

    def chances(self, logs: Floats, trees: Any) -> Floats:
        odds = np.exp(np.minimum(logs, MOST_LOG)) * trees
        return odds / (1 + odds)

    def gradient(self, coefficients: Floats, logs: Floats, trees: Any) -> Floats:
        pull = (self.presences - self.rows * self.chances(logs, trees)) @ self.design
        of_level = self.prior[0] - self.prior[1] * math.exp(min(coefficients[-1], MOST_LOG))
        return np.einsum("ec,e", self.basis, pull) + np.append(-coefficients[:-1], of_level)

    def precision(self, logs: Floats) -> Floats:
        chances, summed = self.chances(logs, 1.0), np.eye(self.basis.shape[1])
        roots = np.sqrt(self.rows * chances * (1 - chances))
        for first in range(0, len(roots), SITES_AT_ONCE):
            part = slice(first, first + SITES_AT_ONCE)
            weighted = self.design[part] @ self.basis * roots[part, None]
            summed += weighted.T @ weighted
        return summed

    def laplace(self) -> tuple[Floats, Floats]:
        """The mode with no trees, by Newton's method, and a root of the covariance there."""
        mode = np.zeros(self.basis.shape[1])
        mode[-1] = math.log(self.presences.sum() / self.rows.sum())
        for _ in range(NEWTON_STEPS):
            precision = self.precision(logs := self.logs(mode))
            step = np.linalg.solve(precision, gradient := self.gradient(mode, logs, 1.0))
            if step @ gradient < 0.1:
                break
            before = self.log_density(mode, logs, 1.0)
            while self.log_density(mode + step, self.logs(mode + step), 1.0) < before:
                step /= 2
            mode += step
        return mode, np.linalg.inv(np.linalg.cholesky(precision))


def new_regression(
    likelihood: AgainstBackground,
    curves: Sequence[tuple[Ints, Floats, Floats]],
    terms: Floats,
    prior: Gamma,
) -> Regression:
    """From each curve's (site,) bins, (coefficient, bin) functions and (bin,) prior mean, and the
    terms' (coefficient, site) values. A table fills whole vectors, as a field's does."""
    sites, blocks, bases, offsets = np.arange(terms.shape[1]), [], [], []
    for bins, functions, mean in curves:
        spare = padded(len(mean), SINGLES) - len(mean)
        shape = len(sites), len(mean) + spare
        blocks.append(scipy.sparse.csr_array((np.ones(len(sites)), (sites, bins)), shape))
        bases.append(np.pad(functions.T, ((0, spare), (0, 0))))
        offsets.append(np.pad(mean, (0, spare)))
    blocks.append(scipy.sparse.csr_array(np.c_[terms.T, np.ones(len(sites))]))
    basis = scipy.linalg.block_diag(*bases, np.diag([*[PRIOR_SD] * len(terms), 1.0]))
    offset, presences = (
        np.concatenate([*offsets, np.zeros(len(terms) + 1)]),
        likelihood.counts[0][0],
    )
    counted = presences, presences + likelihood.background, (prior[0], float(prior[1][0]))
    design = scipy.sparse.hstack(blocks, "csr")
    return Regression(design, basis, offset, sum(map(len, offsets)), *counted)


class RegressionSampler(Component):
    """It must come last, since the next block draws the multipliers anew."""

    partition = 0

    def __init__(self, model: Regression, mode: Floats, root: Floats, state: ChainState) -> None:
        self.model, self._root, self._passes = model, root, 0
        self._coefficients = mode + np.einsum("ij,i", root, state.random.standard_normal(len(mode)))
        self._settle(model.logs(self._coefficients), state)

    @property
    def work(self) -> float:
        design = self.model.design
        return self._passes * (ENTRY_WORK * design.nnz + SITE_WORK * design.shape[0] + 100)

    def _settle(self, logs: Floats, state: ChainState) -> None:
        self._logs = logs - self._coefficients[-1]
        self.values = np.exp(np.maximum(self._logs, -MOST_LOG))[None]
        state.intercept.values = np.exp(self._coefficients[-1:, None])

    def update(self, state: ChainState, block: Block) -> None:
        model, root, random = self.model, self._root, state.random
        trees, position = np.ravel(state.product(self.partition, self)), self._coefficients.copy()
        position[-1] = math.log(state.intercept.values[0, 0])
        logs, momentum = self._logs + position[-1], random.standard_normal(len(position))
        before = model.log_density(position, logs, trees) - np.square(momentum).sum() / 2
        steps = int(random.choice(STEPS, p=STEP_CHANCES))
        step = STEP / steps * random.uniform(0.8, 1.1)
        kicks = [OUTER_KICK, *[1 - 2 * OUTER_KICK, 2 * OUTER_KICK] * steps]
        kicks[-1], self._passes = OUTER_KICK, self._passes + len(kicks)
        for number, kick in enumerate(kicks):
            if number:
                position += step / 2 * np.einsum("ij,i", root, momentum)
                logs = model.logs(position)
            momentum += kick * step * np.einsum("ij,j", root, model.gradient(position, logs, trees))
        after = model.log_density(position, logs, trees) - np.square(momentum).sum() / 2
        if -random.standard_exponential() < after - before:
            self._coefficients = position
            self._settle(logs, state)

    def _entries(self) -> Floats:
        return (self.model.offset + np.einsum("ec,c", self.model.basis, self._coefficients))[None]

    def curves(self) -> Floats:
        """The (type, entry) tables."""
        return self._entries()[:, : self.model.tables].astype(np.float32)

    def coefficients(self) -> Floats:
        """Those of the linear terms, by type."""
        return self._entries()[:, self.model.tables : -1]
