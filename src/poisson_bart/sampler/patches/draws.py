"""The kept draws of the patches."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from poisson_bart.base import CheckedArchive, Expected, Floats, Ints, Record, require
from ..intensity import Draws, Layout
from ..jit import SINGLES, entry_point, simd
from ..supports.lattice import Lattice
from ..supports.tiling import Tiling
from .outline import HEIGHT, NUMBERS, mark

# No chain goes so far, and more could overflow.
MOST_NUMBER, MOST_SAVED = 30.0, 16


def places_of(lattice: Lattice, leaves: Ints) -> Floats:
    """The (axis, leaf) middles, which single precision holds exactly. Far ones fill the vector."""
    places = simd.aligned_zeros(2, simd.padded(len(leaves), SINGLES), dtype=np.float32)
    places[:] = 1e6
    places[:, : len(leaves)] = lattice.centres(leaves).T
    return places


@dataclass(frozen=True, eq=False)
class PatchDraws(Draws):
    name = "patches"
    partition: int
    lattice: Lattice
    rows: Floats  # (patch, number)
    first: Ints  # (chain, draw) its first row
    counts: Ints  # (chain, draw)

    @classmethod
    def gather(cls, kept: list[list[Any]], repeats: Ints, layout: Layout) -> Self:
        each = [rows for rows, times in zip(kept[0], repeats, strict=True) for _ in range(times)]
        return cls._of(np.concatenate(each), np.reshape([*map(len, each)], layout.shape), layout)

    @classmethod
    def _of(cls, rows: Floats, counts: Ints, layout: Layout) -> Self:
        ((number, plane),) = (it for it in enumerate(layout.partitions) if len(it[1].axes) == 2)
        if not isinstance(plane, Tiling):
            raise ValueError("patches need a lattice")
        return cls(
            number, plane.lattice, rows, counts.cumsum().reshape(counts.shape) - counts, counts
        )

    def _used(self) -> Floats:
        counts = self.counts.ravel()
        shifts = np.repeat(self.first.ravel() - counts.cumsum() + counts, counts)
        return self.rows[shifts + np.arange(len(shifts))]

    def values(self, partition: int, keys: Ints, kind: int) -> Floats | None:
        if partition != self.partition or not self.counts.any():
            return None
        places, factors = (
            places_of(self.lattice, keys[:, 0]),
            np.ones((len(keys), self.counts.size)),
        )
        draws = np.repeat(np.arange(self.counts.size), self.counts.ravel())
        _multiply(self._used(), draws, places, np.empty_like(places[0]), factors)
        return factors.reshape(len(keys), *self.counts.shape)

    def select(self, chains: slice, draws: slice) -> Self:
        return replace(self, first=self.first[chains, draws], counts=self.counts[chains, draws])

    def to_record(self) -> Record:
        return {}, {"patch_counts": self.counts.astype(np.int64), "patches": self._used()}

    @classmethod
    def load(cls, header: Mapping[str, Any], archive: CheckedArchive, layout: Layout) -> Self:
        counts = archive.take("patch_counts", Expected(np.int64, layout.shape))
        require(counts >= 0, counts <= MOST_SAVED)
        rows = archive.take("patches", Expected(np.float64, (int(counts.sum()), NUMBERS)))
        require(np.abs(rows) < MOST_NUMBER)
        return cls._of(rows, counts, layout)


@entry_point
def _multiply(rows: Floats, draws: Ints, places: Floats, inside: Floats, factors: Floats) -> None:
    for number in range(len(rows)):
        mark(rows[number], places, inside)
        factor = np.exp(rows[number, HEIGHT])
        for place in range(len(factors)):
            if inside[place]:
                factors[place, draws[number]] *= factor
