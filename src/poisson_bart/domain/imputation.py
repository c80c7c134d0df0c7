"""Spreading events over boxes, inside a window and in proportion to its exposure.

A box is an (n, d) `low` and `high`, which are equal on the axes where it is exact. It is cut into
pieces of constant exposure, its count is shared among them, and points are drawn in the pieces.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Bools, Floats, Ints, row_hashes, shapely
from .cells import rounding_slack, runs
from .limits import MAX_WEIGHT_CELLS, check_limit
from .network import Network
from .weights import parts_of
from .window import Window

_SLIVER = 1e-6  # of a box's width: an overlap so small comes of rounding
_OVERLAP = 1e-3  # the least with the window, as its limits may be written with few digits
_CHEAP_POINTS = 100_000  # so many events in all always get a point each
_BATCH = 1_000_000
Lines = Sequence[Floats] | None  # of a grid, on each axis


class _Pieces(NamedTuple):
    box: Ints  # rising
    low: Floats
    high: Floats
    mass: Floats
    zone: Ints


def group_sizes(rows: Floats) -> Ints:
    """How often each distinct row occurs."""
    return np.unique(row_hashes(rows), return_counts=True)[1]


def group_rows(rows: Floats) -> tuple[Ints, Ints]:
    """A position of each distinct row, and each row's group, whatever the order of the rows."""
    distinct, group = np.unique(row_hashes(rows), return_inverse=True)
    first = np.empty(len(distinct), np.intp)
    first[group] = np.arange(len(rows))
    return first, group


def has_room(low: Floats, high: Floats, window: Window, district: Ints | None) -> Bools:
    """Whether each box shares some exposed space with the window."""
    first, group = group_rows(
        np.column_stack([low, high, *(() if district is None else [district])])
    )
    low, high, district = low[first], high[first], None if district is None else district[first]
    inner_low, inner_high = (np.clip(end, window.low, window.high) for end in (low, high))
    wide = high > low
    least = _OVERLAP * np.minimum(high - low, window.high - window.low)
    meets = (~wide | (inner_high - inner_low > least)).all(axis=1)
    meets &= Window.box(window.bounds).contains(np.where(wide, inner_low, low))
    room = np.zeros(len(low), bool)
    for pieces in _pieces(inner_low, inner_high, np.flatnonzero(meets), window, district):
        room[pieces.box[pieces.mass > 0]] = True
    return room[group]


def impute_in_boxes(
    ends: Sequence[Floats],
    counts: Ints,
    window: Window,
    lines: Lines,
    rng: np.random.Generator,
    district: Ints | None,
) -> tuple[Floats, Ints, Ints]:
    """Points in the boxes, the events at each, and the box that each came from."""
    low, high = (np.clip(end, window.low, window.high) for end in ends)
    heavy = np.zeros(len(counts), bool)
    if lines is not None and counts.sum() > _CHEAP_POINTS:
        heavy = counts > np.maximum(_cells_met(low, high, lines), _CHEAP_POINTS / len(counts))
    nothing = np.empty(0, np.int64)
    found: list[tuple[Floats, Ints, Ints]] = [(low[:0], nothing, nothing)]
    for chosen, grid in ((~heavy, None), (heavy, lines)):
        for pieces in _pieces(low, high, np.flatnonzero(chosen), window, district, grid):
            shares = _share_out(counts, pieces, rng)
            filled = np.repeat(np.arange(len(shares)), shares if grid is None else shares > 0)
            points = _uniform(
                pieces.low[filled], pieces.high[filled], pieces.zone[filled], window, rng
            )
            at_each = np.ones(len(filled), np.int64) if grid is None else shares[filled]
            found.append((points, at_each, pieces.box[filled]))
    points, at_each, boxes = map(np.concatenate, zip(*found, strict=True))
    return points, at_each, boxes


def _crossed(low: Floats, high: Floats, lines: Floats) -> tuple[Ints, Ints]:
    """The first of the lines inside each range, and how many there are."""
    margin = _SLIVER * (high - low)
    first = np.searchsorted(lines, low + margin, "right")
    return first, np.maximum(np.searchsorted(lines, high - margin, "left") - first, 0)


def _cells_met(low: Floats, high: Floats, lines: Sequence[Floats]) -> Floats:
    crossed = [_crossed(*along)[1] for along in zip(low.T, high.T, lines, strict=True)]
    return np.prod(np.add(crossed, 1.0), axis=0)


def _pieces(
    low: Floats,
    high: Floats,
    boxes: Ints,
    window: Window,
    district: Ints | None,
    grid: Lines = None,
) -> Iterator[_Pieces]:
    """These boxes, cut at the exposure's edges and at `grid`, some whole boxes at a time."""
    if not len(boxes):
        return
    lines = [np.empty(0)] * window.dimension if grid is None else list(grid)
    if exposure := window.exposure:
        for axis, edges in zip(exposure.axes, exposure.edges, strict=True):
            lines[axis] = np.union1d(lines[axis], edges)
    sizes = _cells_met(low[boxes], high[boxes], lines)
    check_limit(sizes.max(), MAX_WEIGHT_CELLS, "cells in one step", "use a coarser grid")
    for box in np.split(boxes, np.flatnonzero(np.diff(np.cumsum(sizes) // _BATCH)) + 1):
        whole = np.stack([low[box], high[box]], axis=2)
        parts = parts_of(window, whole, None if district is None else district[box])
        part, start, end = np.arange(len(parts.box)), parts.ends[..., 0], parts.ends[..., 1]
        for axis, cuts in enumerate(lines):
            first, crossed = _crossed(start[:, axis], end[:, axis], cuts)
            parent, rank = runs(np.zeros_like(first), crossed + 1)
            part, start, end = part[parent], start[parent], end[parent]
            later = np.flatnonzero(rank)
            start[later, axis] = end[later - 1, axis] = cuts[(first[parent] + rank - 1)[later]]
        mass = np.where(end > start, end - start, 1.0).prod(axis=1)
        mass *= np.exp(window.log_exposure((start + end) / 2, zoned=False)) * parts.factor[part]
        if window.region or window.zones:
            mass *= _inside(start, end, parts.zone[part], window, False)[0]
        yield _Pieces(box[parts.box[part]], start, end, mass, parts.zone[part])


def _outlines(window: Window, zone: Ints) -> tuple[list[int], Any]:
    """The axes of the zones, or else of the region; and the shape of each of these."""
    if window.zones:
        axes, shapes = window.zones.axes, window.zones.shapes
    else:
        assert window.region is not None
        axes, shapes = window.region.axes, np.array([window.region.shape])
    shapely.prepare(shapes)
    return list(axes), shapes[zone]


def _inside(
    low: Floats, high: Floats, zone: Ints, window: Window, with_parts: bool
) -> tuple[Floats, Any]:
    """The share of each box that is in its zone; and perhaps that part, if it is not all."""
    if network := window.network:
        rectangles = np.stack([low, high], axis=2)[:, network.axes]
        sides = np.diff(rectangles)[..., 0]
        return network.borders.weights(rectangles, zone) / np.where(sides, sides, 1).prod(1), None
    axes, outlines = _outlines(window, zone)
    corners = np.hstack([low[:, axes], high[:, axes]])
    first, group = group_rows(np.column_stack([corners, zone]))
    corners, outlines = corners[first], outlines[first]
    rank = (corners[:, 2:] > corners[:, :2]).sum(axis=1)
    shares, parts = np.zeros(len(corners)), np.full(len(corners), None, object)
    slack = rounding_slack(window.low, window.high)[axes].max()
    spots = shapely.points(corners[rank == 0, :2])
    shares[rank == 0] = shapely.dwithin(outlines[rank == 0], spots, slack)
    rows = np.flatnonzero(rank == 1)
    lines = shapely.linestrings(corners[rows].reshape(-1, 2, 2))
    shares[rows] = whole = shapely.covers(outlines[rows], lines)
    partial = ~whole & shapely.intersects(outlines[rows], lines)
    parts[rows[partial]] = shapely.intersection(outlines[rows[partial]], lines[partial])
    shares[rows[partial]] = shapely.length(parts[rows[partial]]) / shapely.length(lines[partial])
    # A whole coastline would be slow to cut for each box.
    if len(rows := np.flatnonzero(rank == 2)) and (owner := window.zones or window.region):
        assert not isinstance(owner, Network)
        boxes, which = corners[rows].reshape(-1, 2, 2).swapaxes(1, 2), zone[first[rows]].clip(0)
        shares[rows] = owner.borders.shares(boxes, which)
        if with_parts:
            cut = shares[rows] < 1
            parts[rows[cut]] = owner.clipper.parts(boxes[cut], which[cut])
    return np.where(shares > _SLIVER**2, shares, 0.0)[group], parts[group]


def _share_out(counts: Ints, pieces: _Pieces, rng: np.random.Generator) -> Ints:
    """A multinomial draw for each box over its pieces, by halving them with binomial draws."""
    boxes, start, which = np.unique(pieces.box, return_index=True, return_inverse=True)
    totals = np.add.reduceat(pieces.mass, start)[which]
    mass = np.divide(pieces.mass, totals, out=np.ones(len(totals)), where=totals > 0)
    below = np.concatenate([[0], np.cumsum(mass)])
    end, left = np.append(start[1:], len(mass)), counts[boxes]
    shares = np.zeros(len(mass), np.int64)
    while len(start):
        single = end - start == 1
        shares[start[single]] = left[single]
        start, end, left = (part[~single & (left > 0)] for part in (start, end, left))
        middle = (start + end) // 2
        lower = rng.binomial(left, (below[middle] - below[start]) / (below[end] - below[start]))
        start, end = np.append(start, middle), np.append(middle, end)
        left = np.append(lower, left - lower)
    return shares


def _uniform(
    low: Floats, high: Floats, zone: Ints, window: Window, rng: np.random.Generator
) -> Floats:
    """A point in each piece, uniform on the part that is in its zone."""
    points = rng.uniform(low, high)
    if not (window.region or window.zones):
        return points
    if network := window.network:
        rectangles = np.stack([low, high], axis=2)[:, network.axes]
        wide = np.flatnonzero(np.diff(rectangles).any(axis=(1, 2)))
        points[wide[:, None], network.axes] = network.borders.draw(
            rectangles[wide], zone[wide], rng
        )
        return points
    plane, outlines = _outlines(window, zone)
    missed = np.flatnonzero(~shapely.intersects_xy(outlines, *points[:, plane].T))
    parts = _inside(low[missed], high[missed], zone[missed], window, True)[1]
    missed, parts = missed[~shapely.is_missing(parts)], parts[~shapely.is_missing(parts)]
    # This stays only in a part too thin for thousands of tries to hit.
    points[missed[:, None], plane] = shapely.get_coordinates(shapely.point_on_surface(parts))
    frames = shapely.bounds(parts)
    for doubling in range(14):
        if not len(missed):
            break
        tries = max(1, min(2**doubling, _BATCH // len(missed)))
        trial = rng.uniform(frames[:, :2], frames[:, 2:], (tries, len(missed), 2))
        hit = shapely.intersects_xy(outlines[missed], trial[..., 0], trial[..., 1])
        done = hit.any(axis=0)
        points[missed[done, None], plane] = trial[hit.argmax(axis=0)[done], done]
        missed, frames = missed[~done], frames[~done]
    return points
