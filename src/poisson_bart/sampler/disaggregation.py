"""The step that makes aggregated counts Poisson counts at sites, for the trees that follow it."""

import numpy as np

from poisson_bart.base import Floats, Ints
from .components import Block, ChainState
from .dispersion import FIRST_FLOOR, LAST_FLOOR, annealed_sd
from .intercept import Gamma, InterceptSampler
from .jit import entry_point
from .likelihoods.aggregated import Aggregated
from .metropolis import walk_logs

INTERCEPT_TRIES = 3


class Disaggregation(InterceptSampler):
    """The intercept, with what follows integrated out; then the rows' gains and their events."""

    likelihood: Aggregated

    def __init__(self, likelihood: Aggregated, prior: Gamma, state: ChainState) -> None:
        super().__init__(likelihood, prior, state)
        self.shape, self._updates = prior[0] + likelihood.net_totals, 0
        sums, pieces = likelihood.sums, len(likelihood.sums.box)
        self._positive = np.maximum(likelihood.row_counts, 0).astype(np.int64)
        # Sparse matrices, from rows to their pieces and from footprints to each partition's sites.
        first = np.searchsorted(sums.box, np.arange(sums.boxes + 1))
        self._to_pieces = first, np.arange(pieces, dtype=np.int64), np.ones(pieces)
        self._to_sites = [
            (shares.indptr.astype(np.int64), shares.indices.astype(np.int64), shares.data)
            for shares, _ in sums.links
        ]

    @property
    def work(self) -> float:
        sums = self.likelihood.sums
        entries = sum(link.shares.nnz + len(sums.box) for link in sums.links)
        return self._updates * (600 + 0.05 * entries + 0.2 * sums.boxes)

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
        _share_out(self._positive, *self._to_pieces, masses, by_piece, random)
        state.counts = [fixed.astype(np.int64, order="C") for fixed in own.counts]
        for partition, (shares, footprint) in enumerate(own.sums.links):
            totals = np.bincount(footprint, by_piece, shares.shape[0]).astype(np.int64)
            values, found = np.array(own.sums.values(partition, state)), state.counts[partition]
            _share_out(totals, *self._to_sites[partition], values, found.reshape(-1), random)
        for component in state.components:
            component.recount(state)

    def _step(self, means: Floats, sizes: Floats, random: np.random.Generator) -> None:
        """Random-walk steps of each type's log intercept, under negative binomial counts."""
        own = self.likelihood

        def log_density(values: Floats) -> Floats:
            terms = own.log_dispersed(values[own.row_kinds] * means, sizes)
            return self.shape * np.log(values) - self.rate * values + own.by_type(terms)

        width = 2.4 / np.sqrt(0.5 + own.by_type(own.row_counts / (1 + own.row_counts / sizes)))
        steps = [width] * INTERCEPT_TRIES
        self.values = walk_logs(log_density, self.values[:, 0], steps, random)[:, None]


class AnnealedDisaggregation(Disaggregation):
    """For Poisson counts, which get extra variation early in the burn-in, and then none."""

    def __init__(
        self, likelihood: Aggregated, prior: Gamma, scales: Floats, state: ChainState
    ) -> None:
        super().__init__(likelihood, prior, state)
        self._scales, state.sizes = scales, scales * FIRST_FLOOR**-2
        self._least = min(LAST_FLOOR, (1 + likelihood.row_counts.mean()) ** -0.5)

    def update(self, state: ChainState, block: Block) -> None:
        sd = annealed_sd(block, self._least)
        state.sizes = self._scales * sd**-2 if sd else None
        super().update(state, block)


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
