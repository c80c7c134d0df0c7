"""The sites on which a chain works in `Cells`, and the sums over them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import Events, box_weights
from ..components import ChainState
from .cuts import Cut, Cutter
from .sums import Link, Sums
from .support import Quadrature


def cells_quadrature(
    cutter: Cutter, types: int, at_points: Sequence[Ints], rows: Events | None, are_whole: bool
) -> Quadrature:
    """For some points' keys, and `rows` of counts in order of type, which may be the whole."""
    window, kinds = cutter.support.window, range(types)
    row_cuts = [cutter.rows(kind, rows.take(rows.kinds == kind)) for kind in kinds] if rows else []
    # The rate could rise without bound at a site that a row has and the window's sample lacks.
    whole_cuts = [] if are_whole else list(map(cutter.holding(row_cuts).whole, kinds))
    cuts = list({id(cut): cut for cut in (*whole_cuts, *row_cuts)}.values())
    keys, site_of, sites = [], [], []
    for number, tiling in enumerate(cutter.support.tilings):
        groups = [*(cut.pieces[number].keys() for cut in cuts), at_points[number]]
        distinct, (*of_cuts, of_points) = tiling.numbered(groups)
        keys.append(distinct)
        site_of.append(of_points)
        sites.append((len(distinct), dict(zip(map(id, cuts), of_cuts, strict=True))))

    totals = np.array([box_weights(window.of_type(k), window.bounds[None])[0] for k in kinds])
    unit = 1 / (totals.mean() * window.replicates)
    whole = None if are_whole else _sums(whole_cuts, np.ones(types, int), sites, unit)
    counted = _sums(row_cuts, np.bincount(rows.kinds, None, types), sites, unit) if rows else None
    alone = whole.weights(0, None) if whole and len(keys) == 1 else None

    def weights(partition: int, state: ChainState) -> Floats:
        found: Any = 0.0
        if whole:
            found = whole.weights(partition, state) if alone is None else alone
        if counted and (are_whole or state.gains is not None):
            found = found + counted.weights(partition, state, state.gains)
        return found

    is_sample = any(pieces.is_sample for cut in cuts for pieces in cut.pieces)
    return Quadrature(keys, site_of, weights, totals / totals.mean(), unit, counted, is_sample)


def _sums(
    cuts: list[Cut], boxes: Ints, sites: Sequence[tuple[int, Mapping[int, Ints]]], unit: float
) -> Sums:
    """From each type's cut and its number of boxes; and each tiling's sites, and those of a cut."""
    firsts, links = np.cumsum(boxes) - boxes, []
    box = np.concatenate([cut.box + first for cut, first in zip(cuts, firsts, strict=True)])
    weight = unit * np.concatenate([cut.weight for cut in cuts])
    for number, (size, site_of) in enumerate(sites):
        blocks, footprints = list[Any](), []
        entries: Any
        for cut, count in zip(cuts, boxes, strict=True):
            site = site_of[id(cut)]
            if len(sites) == 1:  # Each box is one piece, and its own footprint.
                entries, footprint = (unit * cut.weight, (cut.box, site)), np.arange(count)
            elif number == len(cut.outer):
                entries, footprint, count = (np.ones(size), np.diag_indices(size)), site, size
            else:
                own, footprint = cut.outer[number]
                entries, count = (own.share, (own.box[own.cell], site)), own.box.max(initial=-1) + 1
            footprints.append(footprint + sum(block.shape[0] for block in blocks))
            blocks.append(scipy.sparse.csr_array(entries, (count, size)))
        links.append(Link(scipy.sparse.block_diag(blocks, "csr"), np.concatenate(footprints)))
    if len(sites) == 1:
        box, weight = np.arange(boxes.sum()), np.ones(boxes.sum())
    return Sums(int(boxes.sum()), len(cuts), box, weight, links)
