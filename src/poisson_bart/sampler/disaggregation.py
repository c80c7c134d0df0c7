"""The step that makes aggregated counts Poisson counts at sites, for the trees that follow it."""

import numpy as np

from poisson_bart.base import Floats, Ints
from .components import Block, ChainState
from .intercept import Gamma, InterceptSampler
from .jit import entry_point
from .likelihoods.aggregated import Aggregated

INTERCEPT_TRIES = 3


class Disaggregation(InterceptSampler):
    """The intercept, with what follows integrated out; then the rows' gains and their events."""

    likelihood: Aggregated

    def __init__(self, likelihood: Aggregated, prior: Gamma, state: ChainState) -> None:
        super().__init__(likelihood, prior, state)
        self.shape, self._updates = prior[0] + likelihood.net_totals, 0
        self._first_piece = np.searchsorted(
            likelihood.sums.box, np.arange(likelihood.sums.boxes + 1)
        )

    @property
    def work(self) -> float:
        sums = self.likelihood.sums
        entries = sum(link.shares.nnz + len(sums.box) for link in sums.links)
        return self._updates * (300 + 0.05 * entries + 0.2 * sums.boxes)

    def update(self, state: ChainState, block: Block) -> None:
        own, random, self._updates = self.likelihood, state.random, self._updates + 1
        masses, counts = own.sums.masses(state), own.row_counts
        means = np.maximum(own.sums.by_box(masses), 1e-200)
        if state.sizes is None:
            super().update(state, block)
        else:
            self._step(means, state.sizes, random)
        means *= self.values[own.row_kinds, 0]
        if state.sizes is not None:
            sizes = state.sizes
            state.gains = random.standard_gamma(counts + sizes) / (means + sizes)
        elif (counts < 0).any():
            state.gains = random.standard_gamma(np.maximum(-counts, 0)) / means
        by_piece = np.zeros(len(masses), np.int64)
        positive, every = (
            np.maximum(counts, 0).astype(np.int64),
            np.arange(len(masses), dtype=np.int64),
        )
        _share_out(
            positive, self._first_piece, every, masses, np.ones(len(masses)), by_piece, random
        )
        state.counts = []
        for partition, (shares, footprint) in enumerate(own.sums.links):
            fixed = own.counts[partition]
            totals = np.bincount(footprint, by_piece, shares.shape[0]).astype(np.int64)
            matrix = shares.indptr.astype(np.int64), shares.indices.astype(np.int64), shares.data
            by_site, values = (
                fixed.ravel().astype(np.int64),
                np.array(own.sums.values(partition, state)),
            )
            _share_out(totals, *matrix, values, by_site, random)
            state.counts.append(by_site.reshape(fixed.shape))
        for component in state.components:
            component.recount(state)

    def _step(self, means: Floats, sizes: Floats, random: np.random.Generator) -> None:
        """Random-walk steps of each type's log intercept, under negative binomial counts."""
        own = self.likelihood

        def log_density(values: Floats) -> Floats:
            terms = (own.row_counts + sizes) * np.log1p(values[own.row_kinds] * means / sizes)
            return self.shape * np.log(values) - self.rate * values - own.by_type(terms)

        width = 2.4 / np.sqrt(0.5 + own.by_type(own.row_counts / (1 + own.row_counts / sizes)))
        current = log_density(values := self.values[:, 0])
        for _ in range(INTERCEPT_TRIES):
            moved = values * np.exp(width * random.standard_normal(len(values)))
            proposed = log_density(moved)
            taken = -random.standard_exponential(len(values)) < proposed - current
            values, current = np.where(taken, moved, values), np.where(taken, proposed, current)
        self.values = values[:, None]


@entry_point
def _share_out(
    counts: Ints,
    first: Ints,
    column: Ints,
    share: Floats,
    values: Floats,
    found: Ints,
    random: np.random.Generator,
) -> None:
    """Add to `found` a multinomial draw for each row of a sparse matrix, times `values`."""
    for row in range(len(counts)):
        left, start, end, rest = counts[row], first[row], first[row + 1], 0.0
        for entry in range(start, end if left else start):
            rest += share[entry] * values[column[entry]]
        entry = start
        while left and entry < end:
            mass = share[entry] * values[column[entry]]
            if left < 16:
                # Skip to the first of the events that are left, the least of so many uniforms.
                gap = rest * (1.0 - random.random() ** (1.0 / left))
                while gap >= mass and entry < end - 1:
                    gap, rest, entry = gap - mass, rest - mass, entry + 1
                    mass = share[entry] * values[column[entry]]
                mass, rest, left = mass - gap, rest - gap, left - 1
                found[column[entry]] += 1
            is_last = entry == end - 1 or mass >= rest
            taken = left if is_last or not left else random.binomial(left, max(mass, 0.0) / rest)
            found[column[entry]] += taken
            left, rest, entry = left - taken, rest - mass, entry + 1
