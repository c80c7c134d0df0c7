"""The tables from which `counts` reads the number of events in a box."""

import itertools
from dataclasses import dataclass

import numpy as np

from poisson_bart.base import Ints, LimitError
from poisson_bart.sampler.jit import Struct
from poisson_bart.sampler.jit.simd import padded

MAX_TABLE_BYTES = 128 * 2**20
MAX_BIT_SET_BYTES = 2 * 2**30
EVENTS_FOR_CUBE = 2_000


@dataclass
class Counts(Struct):
    """Tables of events below grid lines; one that is not needed or too large is empty."""

    events: int
    segments: Ints  # (dimension, row)
    repeats: Ints  # (row,) its events; empty if each is one
    singles: Ints  # (dimension, line)
    pairs: Ints  # (dimension, dimension, line, line)
    cube: Ints  # (line, line, line)
    below: Ints  # (dimension, line, word) a bit for each row
    members: Ints  # (word,) working space


def new_counts(segments: Ints, grid: int, repeats: Ints | None = None) -> Counts:
    """Tables for rows of so many events in the given (row, dimension) grid segments."""
    rows, dimensions = segments.shape
    events = rows if repeats is None else int(repeats.sum())
    if events >= 2**31:
        raise LimitError(f"{events:,} events are over the limit of 2^31 for trees on a grid")
    by_dimension = np.ascontiguousarray(segments.T, dtype=np.int16)
    lines = padded(grid + 1)
    singles = np.stack([_summed_area([row], (lines,), repeats) for row in by_dimension])
    has_pairs = dimensions > 1 and 4 * (dimensions * lines) ** 2 <= MAX_TABLE_BYTES
    pairs = np.zeros((dimensions, dimensions, lines, lines) if has_pairs else (0,) * 4, np.int32)
    for first, second in itertools.combinations(range(len(pairs)), 2):
        pairs[first, second] = _summed_area(
            list(by_dimension[[first, second]]), (lines, lines), repeats
        )
        pairs[second, first] = pairs[first, second].T
    has_cube = dimensions == 3 and events >= EVENTS_FOR_CUBE and 4 * lines**3 <= MAX_TABLE_BYTES
    cube: Ints = np.zeros((0, 0, 0), np.int32)
    if has_cube:
        cube = _summed_area(list(by_dimension), (lines,) * 3, repeats)
    tables_suffice = dimensions == 1 or (dimensions == 2 and has_pairs) or has_cube
    below = bit_sets(by_dimension[:, :0] if tables_suffice else by_dimension, grid)
    members = np.zeros(below.shape[2], np.int64)
    repeats = np.array([] if repeats is None else repeats, np.int64)
    return Counts(events, by_dimension, repeats, singles, pairs, cube, below, members)


def _summed_area(rows: list[Ints], shape: tuple[int, ...], repeats: Ints | None) -> Ints:
    places = np.ravel_multi_index(tuple(row + 1 for row in rows), shape)
    table = (
        np.bincount(places, repeats, minlength=int(np.prod(shape))).astype(np.int32).reshape(shape)
    )
    for axis in range(len(shape)):
        np.cumsum(table, axis=axis, out=table)
    return table


def bit_sets(by_dimension: Ints, grid: int) -> Ints:
    """For each (dimension, line), a bit for each row that lies below the line."""
    dimensions, events = by_dimension.shape
    shape = (dimensions, grid + 1, -(-events // 64))
    if 8 * np.prod(shape, dtype=float) > MAX_BIT_SET_BYTES:
        raise LimitError(
            f"counting {events:,} events in {dimensions} dimensions on a grid of {grid} needs over "
            f"{MAX_BIT_SET_BYTES // 2**30} GB: use a smaller grid or fewer dimensions"
        )
    below = np.zeros(shape, np.int64)
    word, bit = np.divmod(np.arange(events), 64)
    for table, row in zip(below, by_dimension, strict=True):
        np.add.at(table, (row + 1, word), np.left_shift(1, bit))
        np.bitwise_or.accumulate(table, axis=0, out=table)
    return below
