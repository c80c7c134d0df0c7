"""Exact integrals and simulation for factors that are constant on sites: up to three axes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.base.threads import in_parallel
from poisson_bart.domain.events import Events
from poisson_bart.domain.limits import MAX_EVENTS, check_limit
from poisson_bart.posterior.factored import FactoredPosterior
from poisson_bart.sampler.coupling import footprints
from poisson_bart.sampler.factors import Pieces, pixel_lines, total_exposure

MOST_DRAWN_STEPS = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class SitePosterior(FactoredPosterior):
    """The last factor spans all axes. Any others have axes of their own, and the exposure is a
    product of one function for each."""

    def expected_counts(self, boxes: Floats) -> Floats:
        counts = np.zeros((len(boxes), self.chains, self.kept))
        if not (exposure := total_exposure(self.window) * self.window.replicates):
            return np.moveaxis(counts, 0, 2)
        spanning, outer = self._cut(np.asarray(boxes, np.float64))
        for kind in self.shown:
            if not outer:
                masses = self._integrals(0, spanning, len(boxes), kind)
            else:
                masses = self._linked_integrals(spanning, outer, len(boxes), kind)
            counts += masses * (self.level[kind] * exposure)
        return np.moveaxis(counts, 0, 2)

    def steps(self) -> Floats:
        """Those of covariates are left out where they are too many to draw."""
        lattice, bounds = self.factors[0].lattice, self.window.bounds
        leaves = np.clip(lattice.boxes(lattice.leaves_in(bounds[None])[1]), *bounds[0])
        (pixels,) = pixel_lines(self.window, [0], self.covariates)
        edges = np.union1d(leaves, pixels if len(pixels) <= MOST_DRAWN_STEPS else [])
        return edges[np.diff(edges, prepend=-np.inf) > 1e-12 * np.ptp(edges)]

    def marginal(self, axis: int) -> Floats:
        edges, slabs = (
            self.window.edges(axis, self.grid),
            np.tile(self.window.bounds, (self.grid, 1, 1)),
        )
        slabs[:, axis] = np.column_stack([edges[:-1], edges[1:]])
        return self.expected_counts(slabs) / np.diff(edges)

    def _cut(self, boxes: Floats) -> tuple[Pieces, list[tuple[Pieces, Ints]]]:
        """The last factor's pieces; then for each other, those of their footprints, and whose."""
        spanning, outer = self.factors[-1].pieces(self.window, self.covariates, boxes), []
        for factor in self.factors[:-1]:
            prints, of_piece = footprints(spanning, factor.axes)
            outer.append((factor.pieces(self.window, self.covariates, prints), of_piece))
        return spanning, outer

    def _keys_of(self, number: int, pieces: Pieces) -> Ints:
        return self.factors[number].keys(pieces.nodes, pieces.points, self.covariates)

    def _integrals(self, number: int, pieces: Pieces, boxes: int, kind: int) -> Floats:
        """The (box, chain, draw) sums of one factor times its pieces' shares."""
        keys = self._keys_of(number, pieces)
        shares = scipy.sparse.csc_array(
            (pieces.share, (pieces.box, pieces.site)), (boxes, len(keys))
        )

        def of_sites(part: slice) -> tuple[Ints, Floats]:
            met = np.unique(shares[:, part].indices)
            values = self.factor_values(number, keys[part], kind)
            return met, shares[:, part].tocsr()[met] @ values.reshape(len(values), -1)

        summed = np.zeros((boxes, self.chains * self.kept))
        for met, masses in in_parallel(of_sites, self.slices(len(keys))):
            summed[met] += masses
        return summed.reshape(boxes, self.chains, self.kept)

    def _linked_integrals(
        self, spanning: Pieces, outer: list[tuple[Pieces, Ints]], boxes: int, kind: int
    ) -> Floats:
        keys, last = self._keys_of(len(outer), spanning), len(outer)
        under = [
            self._integrals(number, pieces, of_piece.max(initial=-1) + 1, kind)
            for number, (pieces, of_piece) in enumerate(outer)
        ]
        order = np.argsort(spanning.site, kind="stable")

        def of_pieces(part: slice) -> tuple[Ints, Floats]:
            some = order[part]
            sites, site = np.unique(spanning.site[some], return_inverse=True)
            values = self.factor_values(last, keys[sites], kind)[site]
            for masses, (_, of_piece) in zip(under, outer, strict=True):
                values *= masses[of_piece[some]]
            met, box = np.unique(spanning.box[some], return_inverse=True)
            ones = scipy.sparse.csr_array((np.ones(len(some)), (box, np.arange(len(some)))))
            return met, ones @ values.reshape(len(values), -1)

        summed = np.zeros((boxes, self.chains * self.kept))
        for met, masses in in_parallel(of_pieces, self.slices(len(order))):
            summed[met] += masses
        return summed.reshape(boxes, self.chains, self.kept)

    def simulate_types(self, chain: int, draw: int, rng: np.random.Generator) -> Events:
        one = self.select(slice(draw, draw + 1), slice(chain, chain + 1))
        return next(one._patterns(*self._whole, rng))

    def simulate_each(self, rng: np.random.Generator) -> Iterator[Events]:
        return self._patterns(*self._whole, rng)

    def _patterns(
        self, spanning: Pieces, outer: list[tuple[Pieces, Ints]], rng: np.random.Generator
    ) -> Iterator[Events]:
        every = [*(pieces for pieces, _ in outer), spanning]
        values = {
            kind: [self.factor_values(n, self._keys_of(n, it), kind) for n, it in enumerate(every)]
            for kind in self.shown
        }
        for chain, draw in np.ndindex(self.chains, self.kept):
            rates = {}
            for kind, own in values.items():
                rates[kind] = [a[it.site, chain, draw] for a, it in zip(own, every, strict=True)]
                rates[kind][-1] *= self.level[kind, chain, draw]
            yield self._pattern(spanning, outer, rates, rng)

    def _pattern(
        self,
        spanning: Pieces,
        outer: list[tuple[Pieces, Ints]],
        rates: dict[int, list[Floats]],
        rng: np.random.Generator,
    ) -> Events:
        """Choose each event's piece in every factor, then its place within all of them."""
        exposure, found = total_exposure(self.window) * self.window.replicates, []
        for kind, own in rates.items():
            means = own[-1] * exposure
            masses = [rate * pieces.share for rate, (pieces, _) in zip(own, outer, strict=False)]
            for mass, (pieces, of_piece) in zip(masses, outer, strict=True):
                means *= np.bincount(pieces.box, mass, of_piece.max(initial=0) + 1)[of_piece]
            means *= 1 if outer else spanning.share
            check_limit(means.sum(), MAX_EVENTS, "simulated events", "simulate from a smaller fit")
            chosen = np.repeat(np.arange(len(means)), rng.poisson(means))
            ends = spanning.ends[chosen]
            for factor, mass, (pieces, of_piece) in zip(self.factors, masses, outer, strict=False):
                ends[:, factor.axes] = pieces.ends[_pick(pieces.box, mass, of_piece[chosen], rng)]
            found.append((ends, np.full(len(ends), kind)))
        ends, kinds = (np.concatenate(column) for column in zip(*found, strict=True))
        names = self.events.type_names
        boxes = Events(
            ends.mean(axis=2), None, np.diff(ends)[..., 0], kinds if names else None, names
        )
        events = boxes.one_by_one(self.window, rng) if len(ends) else boxes
        return events.take(np.argsort(events.points[:, 0], kind="stable"))

    @cached_property
    def _whole(self) -> tuple[Pieces, list[tuple[Pieces, Ints]]]:
        box, region = self.window.bounds.copy(), self.window.region
        if region:  # It may be a small cut of the window.
            box[list(region.axes)] = region.bounds
        return self._cut(box[None])


def _pick(group: Ints, mass: Floats, wanted: Ints, rng: np.random.Generator) -> Ints:
    """For each wanted group one of its members, in proportion to their mass."""
    order = np.argsort(group, kind="stable")
    ordered, sums = group[order], np.bincount(group, mass)
    running = np.cumsum(mass[order] / sums[ordered])
    first, end = np.searchsorted(ordered, wanted), np.searchsorted(ordered, wanted, "right")
    chosen = np.searchsorted(running, running[end - 1] - rng.random(len(wanted)))
    return order[np.clip(chosen, first, end - 1)]
