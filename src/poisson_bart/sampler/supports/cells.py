"""The cells of a window of up to three axes, as tilings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from poisson_bart.base import Floats, Ints, distinct_rows, in_parallel
from poisson_bart.domain import MAX_EVENTS, Events, check_limit
from ..components import ChainState
from ..intensity import Intensity
from ..stopping import FEW_AXES, MANY_AXES, Pace
from .pixels import pixel_lines, total_exposure
from .support import InWindow, Quadrature
from .tiling import Pieces, Tiling

MOST_DRAWN_STEPS = 20_000
# For each tiling but the last: its pieces of the footprints, and each spanning piece's footprint.
Outer = list[tuple[Pieces, Ints]]


@dataclass(frozen=True, eq=False)
class Cells(InWindow):
    """The last tiling spans all axes. Any others have axes of their own, and the exposure is a
    product of one function for each. Along those axes the spanning pieces are a few *footprints*.
    """

    @property
    def pace(self) -> Pace:
        return FEW_AXES if self.window.dimension <= 2 else MANY_AXES

    @property
    def partitions(self) -> tuple[Tiling, ...]:
        return self.tilings

    def quadrature(self, points: Floats) -> Quadrature:
        window, covariates = self.window, self.covariates
        last = self.tilings[-1].sites(window, covariates, window.bounds[None], points)
        spanning, sites, links = last.pieces, [], []
        for tiling in self.tilings[:-1]:
            prints, of_piece = _footprints(spanning, tiling.axes)
            sites.append(own := tiling.sites(window, covariates, prints, points))
            ones = np.ones(len(of_piece)), (spanning.site, of_piece)
            shares = own.pieces.share, (own.pieces.box, own.pieces.site)
            to_last = scipy.sparse.csr_array(ones, (len(last.keys), len(prints)))
            links.append((to_last, scipy.sparse.csr_array(shares, (len(prints), len(own.keys)))))
        alone = np.bincount(spanning.site, spanning.share, len(last.keys))[None].astype(float)

        def weights(partition: int, state: ChainState) -> Floats:
            if not links:
                return alone
            product: Any = 1.0
            for other, (to_last, shares) in enumerate(links):
                if other != partition:
                    values = state.product(other) * np.ones((1, shares.shape[1]))
                    product = product * (to_last @ (shares @ values.T)).T
            if partition == state.last:
                return product
            to_last, shares = links[partition]
            return ((product * state.product(state.last) * state.multipliers) @ to_last) @ shares

        keys, site_of, _ = zip(*sites, last, strict=True)
        unit = 1 / (total_exposure(window) * window.replicates)
        return Quadrature(list(keys), list(site_of), weights, unit=unit)

    def expected_counts(self, intensity: Intensity, boxes: Floats) -> Floats:
        counts = np.zeros((len(boxes), intensity.chains, intensity.kept))
        if not (exposure := total_exposure(self.window) * self.window.replicates):
            return np.moveaxis(counts, 0, 2)
        spanning, outer = self._cut(np.asarray(boxes, np.float64))
        for kind in intensity.shown:
            if not outer:
                masses = self._integrals(intensity, 0, spanning, len(boxes), kind)
            else:
                masses = self._linked_integrals(intensity, spanning, outer, len(boxes), kind)
            counts += masses * (intensity.intercept(kind) * exposure)
        return np.moveaxis(counts, 0, 2)

    def steps(self) -> Floats:
        """Those of covariates are left out where they are too many to draw."""
        lattice, bounds = self.tilings[0].lattice, self.window.bounds
        leaves = np.clip(lattice.boxes(lattice.leaves_in(bounds[None])[1]), *bounds[0])
        (pixels,) = pixel_lines(self.window, [0], self.covariates)
        edges = np.union1d(leaves, pixels if len(pixels) <= MOST_DRAWN_STEPS else [])
        return edges[np.diff(edges, prepend=-np.inf) > 1e-12 * np.ptp(edges)]

    def _cut(self, boxes: Floats) -> tuple[Pieces, Outer]:
        """The last tiling's pieces; then for each other, those of their footprints, and whose."""
        spanning, outer = self.tilings[-1].pieces(self.window, self.covariates, boxes), []
        for tiling in self.tilings[:-1]:
            prints, of_piece = _footprints(spanning, tiling.axes)
            outer.append((tiling.pieces(self.window, self.covariates, prints), of_piece))
        return spanning, outer

    def _keys_of(self, number: int, pieces: Pieces) -> Ints:
        return self.tilings[number].keys(pieces.nodes, pieces.points, self.covariates)

    def _integrals(
        self, intensity: Intensity, number: int, pieces: Pieces, boxes: int, kind: int
    ) -> Floats:
        """The (box, chain, draw) sums of one tiling times its pieces' shares."""
        keys = self._keys_of(number, pieces)
        shares = scipy.sparse.csc_array(
            (pieces.share, (pieces.box, pieces.site)), (boxes, len(keys))
        )

        def of_sites(part: slice) -> tuple[Ints, Floats]:
            met = np.unique(shares[:, part].indices)
            values = intensity.product([(number, keys[part])], kind)
            return met, shares[:, part].tocsr()[met] @ values.reshape(len(values), -1)

        return _summed(of_sites, len(keys), intensity, boxes)

    def _linked_integrals(
        self, intensity: Intensity, spanning: Pieces, outer: Outer, boxes: int, kind: int
    ) -> Floats:
        keys, last = self._keys_of(len(outer), spanning), len(outer)
        under = [
            self._integrals(intensity, number, pieces, of_piece.max(initial=-1) + 1, kind)
            for number, (pieces, of_piece) in enumerate(outer)
        ]
        order = np.argsort(spanning.site, kind="stable")

        def of_pieces(part: slice) -> tuple[Ints, Floats]:
            some = order[part]
            sites, site = np.unique(spanning.site[some], return_inverse=True)
            values = intensity.product([(last, keys[sites])], kind)[site]
            for masses, (_, of_piece) in zip(under, outer, strict=True):
                values *= masses[of_piece[some]]
            met, box = np.unique(spanning.box[some], return_inverse=True)
            ones = scipy.sparse.csr_array((np.ones(len(some)), (box, np.arange(len(some)))))
            return met, ones @ values.reshape(len(values), -1)

        return _summed(of_pieces, len(order), intensity, boxes)

    def patterns(self, intensity: Intensity, rng: np.random.Generator) -> Iterator[Events]:
        spanning, outer = self._whole
        every = [*(pieces for pieces, _ in outer), spanning]
        keys = [(number, self._keys_of(number, pieces)) for number, pieces in enumerate(every)]
        values = {
            kind: [intensity.product([own], kind) for own in keys] for kind in intensity.shown
        }
        for chain, draw in np.ndindex(intensity.chains, intensity.kept):
            rates = {}
            for kind, own in values.items():
                rates[kind] = [a[it.site, chain, draw] for a, it in zip(own, every, strict=True)]
                rates[kind][-1] *= intensity.intercept(kind)[chain, draw]
            yield self._pattern(rates, intensity.type_names, rng)

    def _pattern(
        self, rates: dict[int, list[Floats]], names: tuple[str, ...], rng: np.random.Generator
    ) -> Events:
        """Choose each event's piece in every tiling, then its place within all of them."""
        spanning, outer = self._whole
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
            for tiling, mass, (pieces, of_piece) in zip(self.tilings, masses, outer, strict=False):
                ends[:, tiling.axes] = pieces.ends[_pick(pieces.box, mass, of_piece[chosen], rng)]
            found.append((ends, np.full(len(ends), kind)))
        ends, kinds = (np.concatenate(column) for column in zip(*found, strict=True))
        boxes = Events(
            ends.mean(axis=2), None, np.diff(ends)[..., 0], kinds if names else None, names
        )
        events = boxes.one_by_one(self.window, rng) if len(ends) else boxes
        return events.take(np.argsort(events.points[:, 0], kind="stable"))

    @cached_property
    def _whole(self) -> tuple[Pieces, Outer]:
        box, region = self.window.bounds.copy(), self.window.region
        if region:  # It may be a small cut of the window.
            box[list(region.axes)] = region.bounds
        return self._cut(box[None])


def _summed(of_part: Callable[[slice], Any], count: int, rate: Intensity, boxes: int) -> Floats:
    """The (box, chain, draw) sums over slices of a range; each gives its boxes and their masses."""
    summed = np.zeros((boxes, rate.chains * rate.kept))
    for met, masses in in_parallel(of_part, rate.slices(count)):
        summed[met] += masses
    return summed.reshape(boxes, rate.chains, rate.kept)


def _footprints(pieces: Pieces, axes: list[int]) -> tuple[Floats, Ints]:
    """The pieces' distinct (footprint, axis, 2) boxes on these axes, and each piece's."""
    ends = pieces.ends[:, axes].reshape(len(pieces.ends), 2 * len(axes))
    codes = np.column_stack([np.unique(column, return_inverse=True)[1] for column in ends.T])
    distinct, inverse = distinct_rows(codes)
    boxes = np.empty((len(distinct), 2 * len(axes)))
    boxes[inverse] = ends
    return boxes.reshape(len(distinct), len(axes), 2), inverse


def _pick(group: Ints, mass: Floats, wanted: Ints, rng: np.random.Generator) -> Ints:
    """For each wanted group one of its members, in proportion to their mass."""
    order = np.argsort(group, kind="stable")
    ordered, sums = group[order], np.bincount(group, mass)
    running = np.cumsum(mass[order] / sums[ordered])
    first, end = np.searchsorted(ordered, wanted), np.searchsorted(ordered, wanted, "right")
    chosen = np.searchsorted(running, running[end - 1] - rng.random(len(wanted)))
    return order[np.clip(chosen, first, end - 1)]
