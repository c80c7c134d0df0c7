"""The curves and linear terms of a fit against a background, as a logistic regression.

They move with the intercept by HMC, with the rows' multipliers integrated out. The mass matrix is
the precision at the mode with no trees, so nothing adapts.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from poisson_bart.base import Floats, Ints
from .components import Block, ChainState, Component
from .field.curves import COPIES, Curves, new_curves
from .field.vectors import MOST_LOG, dot, exponential, logarithm, vectors, zeros
from .intercept import Gamma
from .jit import SINGLES, WIDTH, Struct, entry_point, load, read, simd, store, write
from .jit.simd import aligned_zeros, padded
from .likelihoods.background import AgainstBackground

# The two-stage integrator of Blanes, Casas and Sanz-Serna (2014). One step renews a coefficient.
OUTER_KICK, LENGTH = (3 - math.sqrt(3)) / 6, 1.65
# Where the posterior is far from normal, only shorter steps are accepted.
SHORT_STEPS, SHORT_CHANCE = 4, 0.1
NEWTON_STEPS, MOST_DESIGN = 50, 2**25
ENTRY_WORK, SITE_WORK = 0.002, 0.008  # microseconds in a pass


@dataclass(kw_only=True)
class Regression(Struct):
    """A position holds the curves' entries, then their standard normal coefficients and the log
    intercept. Those follow each other, as every move is a sum of the rows of `moves`."""

    curves: Curves
    level: int  # the intercept's place
    shape: float  # and rate, of its prior
    rate: float
    moves: Floats  # (coefficient, place) a root of the covariance
    position: Floats
    presences: Floats  # (site,) in single precision, as is all that follows but for `work`
    rows: Floats  # with the background
    trees: Floats
    logs: Floats  # without the intercept
    values: Floats  # (entry,)
    copies: Floats
    by_site: Floats  # (2, site) working space
    work: Floats  # (3, place)


def new_regression(
    likelihood: AgainstBackground,
    curves: Sequence[tuple[Ints, Floats, Floats]],
    terms: Floats,
    prior: Gamma,
) -> Regression:
    """At its mode. From each curve's (site,) bins, (coefficient, bin) functions and (bin,) prior
    mean; and the terms' (coefficient, site) values."""
    presences, spare = likelihood.counts[0][0], (0, -terms.shape[1] % SINGLES)
    counts = np.pad([presences, presences + likelihood.background], ((0, 0), spare))
    bins = np.array([own for own, _, _ in curves], np.int64).reshape(len(curves), len(presences))
    sites = (
        np.pad(bins, ((0, 0), spare)),
        np.pad(terms, ((0, 0), spare)),
        np.zeros(counts.shape[1], int),
    )
    tables = new_curves([[functions] for _, functions, _ in curves], *sites, 0.0)
    entries, size = tables.first_entry[-1], len(tables.curve) + 1
    basis, offset = np.eye(size, padded(entries + size, SINGLES), entries), np.zeros(entries)
    for row, functions, curve in zip(basis, tables.basis, tables.curve, strict=False):
        own = row[slice(*tables.first_entry[curve : curve + 2])]
        own[:] = functions[: len(own)]
    for first, (_, _, mean) in zip(tables.first_entry, curves, strict=False):
        offset[first : first + len(mean)] = mean
    mode, root = _laplace(tables, basis, offset, *counts)
    moves, position = aligned_zeros(*basis.shape), mode @ basis
    moves[:], by_site = root @ basis, zeros(*counts.shape)
    position[:entries] += offset
    by_site[:] = counts
    return Regression(
        curves=tables,
        level=int(entries + size - 1),
        shape=prior[0],
        rate=float(prior[1][0]),
        moves=moves,
        position=position,
        presences=by_site[0],
        rows=by_site[1],
        **_working_space(entries, len(position), counts.shape[1]),
    )


def _working_space(entries: int, places: int, sites: int) -> dict[str, Any]:
    singles = {"trees": sites, "logs": sites, "values": entries, "copies": entries * COPIES}
    own = {name: zeros(size) for name, size in singles.items()}
    return own | {"by_site": zeros(2, sites), "work": aligned_zeros(3, places)}


def _laplace(
    curves: Curves, basis: Floats, offset: Floats, presences: Floats, rows: Floats
) -> tuple[Floats, Floats]:
    """The mode with no trees, by Newton's method, and a root of the covariance there.

    It affects the speed alone, so some of very many sites can stand for all.
    """
    stride = math.ceil(len(rows) * len(basis) / MOST_DESIGN)
    rare = np.flatnonzero(presences)[
        :: math.ceil(np.count_nonzero(presences) * len(basis) / MOST_DESIGN)
    ]
    sites = np.r_[rare, np.flatnonzero(presences == 0)[::stride]]
    weights = np.where(presences[sites], np.count_nonzero(presences) / len(rare), stride)
    presences = weights * presences[sites]
    rows = weights * rows[sites]
    entry = curves.entry[:, sites] // COPIES
    drawn = zip(basis, curves.curve[: curves.first_coefficient[-1]], strict=False)
    design = np.array(
        [*(row[entry[curve]] for row, curve in drawn), *curves.columns[:, sites], sites >= 0],
        np.float64,
    )
    known, precisions = offset[entry].sum(axis=0), np.append(np.ones(len(basis) - 1), 0)

    def log_density(at: Floats) -> float:
        logs = known + at @ design
        return float(presences @ logs - rows @ np.logaddexp(0, logs) - precisions @ at**2 / 2)

    mode = (1 - precisions) * math.log(presences.sum() / (rows * np.exp(known)).sum())
    for _ in range(NEWTON_STEPS):
        chances = scipy.special.expit(known + mode @ design)
        weighted = design * np.sqrt(rows * chances * (1 - chances))
        precision = weighted @ weighted.T + np.diag(precisions + 1e-6)
        gradient = design @ (presences - rows * chances) - precisions * mode
        if (step := np.linalg.solve(precision, gradient)) @ gradient < 0.1:
            break
        before = log_density(mode)
        while log_density(mode + step) < before:
            step /= 2
        mode += step
    return mode, np.linalg.inv(np.linalg.cholesky(precision))


def _find_logs(model: Regression, position: Floats, logs: Floats) -> None:
    for entry in range(len(model.values)):
        model.values[entry] = position[entry]
    for first in vectors(logs):
        write(logs, first, 0.0)
    model.curves.add_to(logs, model.values, 0, model.copies)


@entry_point
def _start(model: Regression) -> None:
    _find_logs(model, model.position, model.logs)


def _log_density(model: Regression, position: Floats, logs: Floats) -> float:
    level, sums, highest = position[model.level], simd.repeat(0.0), simd.singles(-MOST_LOG)
    odds = model.by_site[1]
    for first in vectors(logs):
        own = read(logs, first) + level
        highest = simd.greater(highest, own)
        write(odds, first, exponential(own) * read(model.trees, first))
    for first in range(0, len(logs), WIDTH):
        sums = sums + load(model.presences, first) * (load(logs, first) + level)
        sums = sums - load(model.rows, first) * logarithm(load(odds, first) + 1.0)
    summed = simd.total(sums) + model.shape * level - model.rate * math.exp(min(level, MOST_LOG))
    for place in range(len(model.values), model.level):
        summed -= position[place] ** 2 / 2
    return summed if simd.largest(highest) < MOST_LOG else -math.inf


def _kick(model: Regression, position: Floats, logs: Floats, size: float) -> None:
    """Add to the momentum so much of the log density's gradient."""
    level, sums, excess = position[model.level], simd.singles(0.0), model.by_site[1]
    gradient, momentum, values = model.work[1], model.work[2], model.values
    for first in vectors(logs):
        odds = exponential(read(logs, first) + level) * read(model.trees, first)
        own = read(model.presences, first) - read(model.rows, first) * (odds / (odds + 1.0))
        write(excess, first, own)
        sums = sums + own
    model.curves.sum_into(values, 0, excess, model.copies)
    for place in range(model.level):
        gradient[place] = values[place] if place < len(values) else -position[place]
    of_prior = model.shape - model.rate * math.exp(min(level, MOST_LOG))
    gradient[model.level] = simd.total(sums) + of_prior
    for row in range(len(model.moves)):
        momentum[row] += size * dot(model.moves[row], gradient)


@entry_point
def _transition(model: Regression, steps: int, random: np.random.Generator) -> None:
    position, momentum, logs = model.work[0], model.work[2], model.by_site[0]
    step = LENGTH / steps * (0.85 + 0.3 * random.random())
    for place in range(len(position)):
        position[place] = model.position[place]
    for row in range(len(model.moves)):
        momentum[row] = random.standard_normal()
    before = _log_density(model, position, model.logs) - dot(momentum, momentum) / 2
    _kick(model, position, model.logs, OUTER_KICK * step)
    for stage in range(2 * steps):
        for row in range(len(model.moves)):
            move, size = model.moves[row], step / 2 * momentum[row]
            for first in range(0, len(position), WIDTH):
                store(position, first, load(position, first) + load(move, first) * size)
        _find_logs(model, position, logs)
        inner = 2 * OUTER_KICK if stage % 2 else 1 - 2 * OUTER_KICK
        _kick(model, position, logs, (OUTER_KICK if stage == 2 * steps - 1 else inner) * step)
    after = _log_density(model, position, logs) - dot(momentum, momentum) / 2
    if -random.standard_exponential() < after - before:
        for place in range(len(position)):
            model.position[place] = position[place]
        for first in vectors(logs):
            write(model.logs, first, read(logs, first))


class RegressionSampler(Component):
    """It must follow all that use the multipliers, which the next block draws anew."""

    partition = 0

    def __init__(self, shared: Regression, sites: int, state: ChainState) -> None:
        start = np.einsum("i,ij", state.random.standard_normal(len(shared.moves)), shared.moves)
        own = _working_space(len(shared.values), len(start), len(shared.logs))
        self.model = replace(shared, position=shared.position + start, **own)
        self._sites, self._passes = sites, 0
        _start(self.model)
        self._hand_over(state)

    @property
    def work(self) -> float:
        model = self.model
        return self._passes * (
            ENTRY_WORK * model.curves.entry.size + SITE_WORK * len(model.logs) + 50
        )

    def _hand_over(self, state: ChainState) -> None:
        model = self.model
        self.values = np.exp(model.logs[None, : self._sites].clip(-MOST_LOG, MOST_LOG)).astype(
            np.float64
        )
        state.intercept.values = np.exp(model.position[model.level]).reshape(1, 1)

    def update(self, state: ChainState, block: Block) -> None:
        model, steps = self.model, SHORT_STEPS if state.random.random() < SHORT_CHANCE else 1
        model.trees[: self._sites] = np.ravel(state.product(self.partition, self))
        model.position[model.level] = math.log(state.intercept.values[0, 0])
        _transition(model, steps, state.random)
        self._passes += 1 + 2 * steps
        self._hand_over(state)

    def curves(self) -> Floats:
        """The (type, entry) tables."""
        return self.model.curves.tables(self.model.position[None].astype(np.float32), 0)

    def coefficients(self) -> Floats:
        """Those of the linear terms, by type."""
        return self.model.curves.slopes(self.model.position[None], 0)
