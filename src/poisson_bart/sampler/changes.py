"""What a forecast adds to the trees and the trend: a factor on each of some lattices' leaves."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from poisson_bart.base import CheckedArchive, Expected, Floats, Ints, Record, require, up_to
from .intensity import Draws, Layout

MOST_LOG = 200.0


class Changes(NamedTuple):
    leaves: Ints  # rising
    logs: Floats  # (type, leaf, state) in single precision
    state: Ints  # (chain, draw); all draws that change nothing share one


@dataclass(frozen=True, eq=False)
class ChangeDraws(Draws):
    name = "changes"
    tables: Mapping[int, Changes]  # by partition

    @classmethod
    def gather(cls, kept: list[list[Any]], repeats: Ints, layout: Layout) -> Self:
        raise NotImplementedError("no chain draws them")

    def values(self, partition: int, keys: Ints, kind: int) -> Floats | None:
        if partition not in self.tables:
            return None
        leaves, logs, state = self.tables[partition]
        rows = np.searchsorted(leaves, keys[:, 0]).clip(max=len(leaves) - 1)
        return np.exp(logs[kind, rows], dtype=np.float64).take(state, axis=1)

    def select(self, chains: slice, draws: slice) -> Self:
        some = {k: it._replace(state=it.state[chains, draws]) for k, it in self.tables.items()}
        return replace(self, tables=some)

    def to_record(self) -> Record:
        arrays = {
            f"change_{name}_{partition}": array
            for partition, table in self.tables.items()
            for name, array in table._asdict().items()
        }
        return {"changed": list(self.tables)}, arrays

    @classmethod
    def load(cls, header: Mapping[str, Any], archive: CheckedArchive, layout: Layout) -> Self:
        tables = {}
        for partition in header["changed"]:
            require(type(partition) is int, partition in range(len(layout.partitions)))
            leaves = archive.take(
                f"change_leaves_{partition}", Expected(np.int64, (up_to(2**31, 1),))
            )
            state = archive.take(f"change_state_{partition}", Expected(np.int64, layout.shape))
            shape = layout.types, len(leaves), up_to(2**31, 1)
            logs = archive.take(f"change_logs_{partition}", Expected(np.float32, shape))
            require(
                np.diff(leaves) > 0, state >= 0, state < logs.shape[2], np.abs(logs) <= MOST_LOG
            )
            tables[partition] = Changes(leaves, logs, state)
        return cls(tables)
