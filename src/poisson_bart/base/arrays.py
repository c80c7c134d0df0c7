"""Names for array types, and a quick way to find distinct rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def sums_by(group: Ints, values: Any, groups: int = 0) -> Floats:
    """`np.bincount` as floats, which it is not if there are no values."""
    return np.bincount(group, values, groups).astype(np.float64, copy=False)


def row_hashes(rows: NDArray[Any]) -> NDArray[np.uint64]:
    """A 64-bit hash of each row of numbers: sorting that beats sorting by each column."""
    keys = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        is_float = column.dtype.kind == "f"
        keys ^= (column + 0.0).view(np.uint64) if is_float else column.astype(np.uint64)
        for _ in range(1 + is_float):  # Adding 0.0 has made -0.0 the same as 0.0.
            keys = (keys ^ (keys >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return keys


def distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct rows, and each row's place among them: a quick `np.unique` along an axis."""
    are_small = rows.min(initial=0) >= -(2**15) and rows.max(initial=0) < 2**15
    order = np.lexsort(rows.T.astype(np.int16 if are_small else np.int32))
    ordered = rows[order]
    is_new = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)][: len(rows)]
    inverse = np.empty(len(rows), np.int64)
    inverse[order] = np.cumsum(is_new) - 1
    return ordered[is_new], inverse
