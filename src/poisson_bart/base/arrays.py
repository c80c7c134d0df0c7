"""Names for array types, and a quick way to find distinct rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def distinct_rows(rows: Ints) -> tuple[Ints, Ints]:
    """The distinct rows, and each row's place among them: a quick `np.unique` along an axis."""
    order = np.lexsort(rows.T.astype(np.int16 if rows.max(initial=0) < 2**15 else np.int32))
    ordered = rows[order]
    is_new = np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)][: len(rows)]
    inverse = np.empty(len(rows), np.int64)
    inverse[order] = np.cumsum(is_new) - 1
    return ordered[is_new], inverse
