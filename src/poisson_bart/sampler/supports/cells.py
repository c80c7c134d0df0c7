"""The cells of a window of up to three axes, as tilings."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from poisson_bart.base import Floats, Ints, distinct_rows, in_parallel
from poisson_bart.domain import Events
from ..intensity import Intensity
from ..jit import entry_point
from ..stopping import FEW_AXES, Pace
from .cuts import Cutter
from .patterns import draw_events, rates_in
from .pixels import pixel_lines
from .quadrature import cells_quadrature
from .subsample import Subsample
from .support import InWindow, Quadrature
from .tiling import Pieces, Tiling

MOST_DRAWN_STEPS = 20_000
# Where covariates make more sites than the first number, a chain works on a sample of them.
MOST_CHAIN_SITES, SAMPLED_CHAIN_SITES, SITES_AN_EVENT, SITES_A_ROW = 2**17, 2**15, 4, 16
# A coefficient is published, so the sample's error must be small beside its standard error.
TERM_SITES_AN_EVENT, MOST_TERM_SITES = 16, 2**20
# And so do the integrals of a fit, with so many sites for each box.
MOST_SUMMED_SITES, SAMPLED_SITES, SITES_A_BOX = 2**18, 2**17, 2**9
GUIDING_DRAWS = 16


@dataclass(frozen=True, eq=False)
class Cells(InWindow):
    """The last tiling spans all axes. Any others have axes of their own, and the exposure is a
    product of one function for each. Along those axes the spanning pieces are a few *footprints*.
    """

    _whole: dict[Any, Pieces] = field(default_factory=dict, init=False, repr=False)

    @property
    def pace(self) -> Pace:
        return FEW_AXES

    @property
    def partitions(self) -> tuple[Tiling, ...]:
        return self.tilings

    def quadrature(
        self, exact: Events, rows: Events | None, are_whole: bool, rough: Intensity | None
    ) -> Quadrature:
        """For `exact` events, and `rows` of counts that may make up the whole window.

        A `rough` fit guides the choice of sites, if there are too many.
        """
        at_points = [
            one.keys_at(self.window, exact.points, self.covariates) for one in self.tilings
        ]
        size = max(SAMPLED_CHAIN_SITES, SITES_AN_EVENT * len(exact.points))
        if any(one.terms for one in self.tilings):
            size = max(size, min(TERM_SITES_AN_EVENT * len(exact.points), MOST_TERM_SITES))
        guide = _guide(rough) if rough else None
        how = Subsample(max(MOST_CHAIN_SITES, size), size, SITES_A_ROW, guide)
        cutter = Cutter(self, how, self._whole, at_points)
        return cells_quadrature(cutter, exact.type_count, at_points, rows, are_whole)

    def _cutter(self, intensity: Intensity) -> Cutter:
        how = Subsample(MOST_SUMMED_SITES, SAMPLED_SITES, SITES_A_BOX, _guide(intensity))
        return Cutter(self, how, self._whole, ())

    def expected_counts(
        self, intensity: Intensity, boxes: Floats, districts: Ints | None = None
    ) -> Floats:
        counts = np.zeros((len(boxes), intensity.chains, intensity.kept))
        cutter = self._cutter(intensity)
        for kind in intensity.shown:
            cut = cutter.boxes(kind, np.asarray(boxes, np.float64), districts)
            under = [
                (_integrals(intensity, kind, number, own, own.box[own.cell], own.share), footprint)
                for number, (own, footprint) in enumerate(cut.outer)
            ]
            masses = _integrals(intensity, kind, len(under), cut.spanning, *cut[:2], under)
            counts[: len(masses)] += np.multiply(masses, intensity.intercept(kind), out=masses)
        return np.moveaxis(counts, 0, 2)

    def steps(self) -> Floats:
        """Those of covariates are left out where they are too many to draw."""
        lattice, bounds = self.tilings[0].lattice, self.window.bounds
        leaves = np.clip(lattice.boxes(lattice.leaves_in(bounds[None])[1]), *bounds[0])
        (pixels,) = pixel_lines(self.window, [0], self.covariates)
        edges = np.union1d(leaves, pixels if len(pixels) <= MOST_DRAWN_STEPS else [])
        return edges[np.diff(edges, prepend=-np.inf) > 1e-12 * np.ptp(edges)]

    def patterns(self, intensity: Intensity, rng: np.random.Generator) -> Iterator[Events]:
        cutter, names = self._cutter(intensity), intensity.type_names
        rates = {kind: rates_in(cutter.whole(kind), intensity, kind) for kind in intensity.shown}
        draws = zip(
            np.ndindex(intensity.chains, intensity.kept), intensity.one_by_one(), strict=True
        )
        for (chain, draw), one in draws:
            found = []
            for kind, own in rates.items():
                drawn = one, kind, [rate[:, chain, draw] for rate in own]
                found.append(draw_events(self, cutter.whole(kind), drawn, None, rng))
            kinds = np.repeat(list(rates), [len(points) for points in found])
            events = Events(np.concatenate(found), None, None, kinds if names else None, names)
            yield events.take(np.argsort(events.points[:, 0], kind="stable"))

    def place(self, one: Intensity, rows: Events, rng: np.random.Generator) -> Floats:
        points = np.repeat(rows.points, rows.weights, axis=0)
        cutter, kinds = self._cutter(one), np.repeat(rows.kinds, rows.weights)
        for kind in np.unique(kinds):
            own = rows.take((rows.kinds == kind) & (rows.weights > 0))
            cut, wanted = cutter.rows(kind, own), np.repeat(np.arange(len(own.points)), own.weights)
            drawn = one, kind, [rate[:, 0, 0] for rate in rates_in(cut, one, kind)]
            points[kinds == kind] = draw_events(self, cut, drawn, wanted, rng)
        return points


def _guide(intensity: Intensity) -> Callable[[int, Ints], Floats]:
    each = -(-GUIDING_DRAWS // intensity.chains)
    few = intensity.select(slice(None, None, -(-intensity.kept // each)))

    def rough_rate(partition: int, keys: Ints) -> Floats:
        rates = (few.product([(partition, keys)], kind).mean(axis=(1, 2)) for kind in few.shown)
        return sum(rates, np.full(len(keys), 1e-300))

    return rough_rate


def _integrals(
    intensity: Intensity,
    kind: int,
    number: int,
    pieces: Pieces,
    box: Ints,
    weight: Floats,
    under: Sequence[tuple[Floats, Ints]] = (),
) -> Floats:
    """The (box, chain, draw) weighted sums over one tiling's pieces, times their footprints'."""
    (keys, site), draws = distinct_rows(pieces.keys()), intensity.chains * intensity.kept
    order = np.argsort(site, kind="stable")
    first = np.searchsorted(site[order], np.arange(len(keys) + 1))

    def of_sites(part: slice) -> tuple[Ints, Floats]:
        some = np.sort(order[first[part.start] : first[part.stop]])
        values, own = intensity.product([(number, keys[part])], kind), site[some] - part.start
        met, row = np.unique(box[some], return_inverse=True)
        factors = [(values, own), *((masses, footprint[some]) for masses, footprint in under)]
        factors += [(np.ones(draws), 0 * own)] * (3 - len(factors))
        tables = tuple(np.ascontiguousarray(table).reshape(-1, draws) for table, _ in factors)
        rows, sums = (
            np.array([row, *(at for _, at in factors)], np.int64),
            np.zeros((len(met), draws)),
        )
        _add_products(tables, rows, weight[some], sums)
        return met, sums

    summed = np.zeros((box.max(initial=-1) + 1, draws))
    for met, masses in in_parallel(of_sites, intensity.slices(len(keys))):
        summed[met] += masses
    return summed.reshape(-1, intensity.chains, intensity.kept)


@entry_point
def _add_products(tables: tuple[Floats, ...], rows: Ints, weights: Floats, sums: Floats) -> None:
    """Each piece names a row of the sums, and then one of each of three tables."""
    for piece in range(len(weights)):
        first, second = tables[0][rows[1, piece]], tables[1][rows[2, piece]]
        third, target, weight = tables[2][rows[3, piece]], sums[rows[0, piece]], weights[piece]
        for draw in range(len(target)):
            target[draw] += weight * first[draw] * second[draw] * third[draw]
