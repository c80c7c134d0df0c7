"""The kept draws of the covariates' curves."""

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, NamedTuple, Self

import numpy as np

from poisson_bart.base import CheckedArchive, Expected, Floats, Ints, Record, require, up_to
from .intensity import Draws, Layout
from .jit import SINGLES
from .jit.simd import padded
from .supports.features import PLACE

# No chain goes so far, and a larger sum of curves could overflow.
MOST_LOG = 600.0


class Curve(NamedTuple):
    partition: int
    column: int  # of that partition's keys
    name: str  # its covariate's; a trend has none
    bins: Ints  # for each value in that column
    logs: Floats  # (type, bin, state) in single precision


@dataclass(frozen=True, eq=False)
class CurveDraws(Draws):
    name = "curves"
    curves: tuple[Curve, ...]
    state: Ints  # (chain, draw)

    @classmethod
    def gather(cls, kept: list[list[Any]], repeats: Ints, layout: Layout) -> Self:
        tables, first, curves = np.concatenate([np.stack(own, 2) for own in kept], 1), 0, []
        for curve, bins in _curves_of(layout, True):
            curves.append(curve(tables[:, first : first + bins].copy()))
            first += padded(bins, SINGLES)
        return cls(tuple(curves), np.repeat(np.arange(len(repeats)), repeats).reshape(layout.shape))

    def values(self, partition: int, keys: Ints, kind: int) -> Floats | None:
        own = [one for one in self.curves if one.partition == partition]
        if not own:
            return None
        tables = (np.exp(one.logs[kind].take(self.state, axis=1), dtype=np.float64) for one in own)
        factors = (it[one.bins[keys[:, one.column]]] for it, one in zip(tables, own, strict=True))
        return reduce(operator.imul, factors)

    def select(self, chains: slice, draws: slice) -> Self:
        return replace(self, state=self.state[chains, draws])

    def part_on(self, covariate: str) -> Self:
        return replace(self, curves=tuple(one for one in self.curves if one.name == covariate))

    def to_record(self) -> Record:
        """States that no draw uses are left out."""
        used, state = np.unique(self.state, return_inverse=True)
        arrays = {f"curve_{number}": one.logs[..., used] for number, one in enumerate(self.curves)}
        arrays["curve_state"] = state.reshape(self.state.shape).astype(np.int64)
        return {"has_trend": any(not one.name for one in self.curves)}, arrays

    @classmethod
    def load(cls, header: Mapping[str, Any], archive: CheckedArchive, layout: Layout) -> Self:
        state, curves = archive.take("curve_state", Expected(np.int64, layout.shape)), []
        for number, (curve, bins) in enumerate(_curves_of(layout, header["has_trend"])):
            shape = layout.types, bins, up_to(state.size, 1)
            logs = archive.take(f"curve_{number}", Expected(np.float32, shape))
            require(state >= 0, state < logs.shape[2])
            curves.append(curve(logs))
        require(bool(curves), sum(float(np.abs(one.logs).max()) for one in curves) < MOST_LOG)
        return cls(tuple(curves), state)


def _curves_of(layout: Layout, has_trend: bool) -> Iterator[tuple[Callable[[Floats], Curve], int]]:
    """Each curve, but for its logs, and its number of bins."""
    for number, partition in enumerate(layout.partitions):
        for column, feature in partition.curves.items():
            if (name := feature.name * (feature.kind != PLACE)) or has_trend:
                own = number, column, name, partition.curve_bins(column)
                yield partial(Curve, *own), feature.bins
