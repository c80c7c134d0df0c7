"""The product of the trees, kept so that its exact integral over a box is cheap.

With tree h divided out, that integral over a leaf is the paper's c_ht. Lone leaves multiply into
one number, trees that use one dimension into that dimension's profile, and only the others into
cells (or the raster).
"""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.sampler.cells import (
    Cells,
    add_cell_steps,
    cells_mass,
    cut_cells,
    new_cells,
    place_edges,
    reset_cells,
    scale_cells,
)
from poisson_bart.sampler.jit.functions import compiled, inlined
from poisson_bart.sampler.jit.lanes import (
    WIDTH,
    Lanes,
    aligned_zeros,
    as_bits,
    count_from,
    greater,
    lesser,
    load,
    padded,
    repeat,
    repeat_last,
    running_sum,
    store,
    where,
)
from poisson_bart.sampler.jit.structs import Struct
from poisson_bart.sampler.raster import raster_mass, raster_sections, scale_raster, segments_of
from poisson_bart.sampler.support import Support
from poisson_bart.sampler.trees import LEAF, MIXED, NOWHERE, UNSPLIT, Forest, end_of, root_of

MAX_CELLS = 250_000
MAX_RASTER_GRID = 1_000
# A product below this may have lost digits, so that no factor can be divided out of it again.
SMALLEST_PRODUCT = 1e-200


@dataclass
class Exposure(Struct):
    level: float
    underflowed: bool
    too_many_cells: bool
    cell_limit: int
    rebuild_above: int  # so many cells include enough stale cuts to be worth merging
    raster_above: int
    on_raster: bool
    undivided: bool  # one cell covers the whole box
    profile: Floats  # (dimension, line) the mass of the segment that ends at the line
    running: Floats  # its running sum
    stale: Ints  # (dimension,) whether the running sum or the cells' edges are out of date
    sections: Floats  # working space
    support: Support
    cells: Cells
    raster: Floats


def new_exposure(forest: Forest, support: Support, raster: bool = True) -> Exposure:
    """Room for the product of these trees, which `rebuild` fills. `raster` allows one in 2-D."""
    dimensions, grid = forest.dimensions, forest.grid
    lines = padded(grid + 2)
    raster = raster and dimensions == 2 and grid <= MAX_RASTER_GRID
    limit = MAX_CELLS + len(support.weight)
    capacity = min(limit, grid**dimensions)
    profile, running = aligned_zeros(2, dimensions, lines)
    return Exposure(
        *(
            1.0,
            False,
            False,
            limit,
            0,
            min(grid**2 // 40, limit // 2) if raster else limit,
            False,
            False,
        ),
        *(profile, running, np.ones(dimensions, np.int32), aligned_zeros(2 * lines)),
        *(support, new_cells(dimensions, capacity)),
        aligned_zeros(lines // WIDTH if raster else 0, (grid + 1) * WIDTH),
    )


@inlined
def _scale_profile(profile: Floats, low: int, high: int, factor: float) -> Lanes:
    least, first_line = repeat(1.0), (low + 1) & -WIDTH
    lines = count_from(first_line)
    for first in range(first_line, high + 1, WIDTH):
        before = load(profile, first)
        inside, after = (low < lines) & (lines <= high), before * factor
        store(profile, first, where(inside, after, before))
        least = where(inside, lesser(least, after), least)
        lines = lines + WIDTH
    return least


@compiled
def _scale(exposure: Exposure, forest: Forest, tree: int, divide: bool) -> None:
    root, axis, least = root_of(forest, tree), forest.axis[tree], repeat(1.0)
    for leaf in range(root, end_of(forest, root)):
        if forest.dim[leaf] != LEAF:
            continue
        factor = 1.0 / forest.value[leaf] if divide else forest.value[leaf]
        if axis >= 0:
            low, high = forest.low[leaf, axis], forest.high[leaf, axis]
            products = _scale_profile(exposure.profile[axis], low, high, factor)
            exposure.stale[axis] = True
        elif axis == UNSPLIT:
            exposure.level *= factor
            products = repeat(exposure.level)
        elif exposure.on_raster:
            products = scale_raster(exposure.raster, forest, leaf, factor)
        else:
            products = scale_cells(exposure.cells, forest, leaf, factor)
        least = lesser(least, products)
    exposure.underflowed |= as_bits(least < SMALLEST_PRODUCT) != 0


@compiled
def _cut_along(exposure: Exposure, forest: Forest, tree: int) -> None:
    root, before = root_of(forest, tree), exposure.cells.count
    for node in range(root, end_of(forest, root)):
        if forest.dim[node] != LEAF:
            cut_cells(exposure.cells, forest, node)
    forest.reshaped[tree] = exposure.undivided = False
    for dim in range(forest.dimensions):
        exposure.stale[dim] |= exposure.cells.count > before


@compiled
def _fill_raster(exposure: Exposure) -> None:
    support, raster = exposure.support, exposure.raster
    for box in range(len(support.weight)):
        for strip in range((support.low[box, 1] + 1) // WIDTH, support.high[box, 1] // WIDTH + 1):
            lines = count_from(strip * WIDTH)
            inside = (support.low[box, 1] < lines) & (lines <= support.high[box, 1])
            for row in range(support.low[box, 0] + 1, support.high[box, 0] + 1):
                before = load(raster[strip], row * WIDTH)
                store(raster[strip], row * WIDTH, where(inside, support.weight[box], before))


@compiled
def rebuild(exposure: Exposure, forest: Forest, skipped: int) -> None:
    """Multiply all trees but `skipped` afresh, shedding stale cuts and rounding errors."""
    support, cells = exposure.support, exposure.cells
    exposure.level, exposure.underflowed = support.replicates, False
    for dim in range(forest.dimensions):
        exposure.stale[dim] = True
        for first in range(0, forest.grid + 1, WIDTH):
            lines = count_from(first)
            inside = (0.0 < lines) & (lines <= forest.grid)
            store(exposure.profile[dim], first, where(inside, 1.0 / forest.grid, 0.0))
    if not exposure.on_raster:
        reset_cells(cells, support.low, support.high, support.weight)
        exposure.on_raster = cells.count > exposure.raster_above
        exposure.undivided = support.is_whole_box
    for tree in range(forest.trees):
        forest.reshaped[tree] = True
        if tree != skipped and forest.axis[tree] == MIXED and not exposure.on_raster:
            _cut_along(exposure, forest, tree)
            exposure.on_raster = cells.count > exposure.raster_above
    if exposure.on_raster:
        _fill_raster(exposure)
    else:
        exposure.too_many_cells |= cells.full
        exposure.rebuild_above = cells.count * 3 // 2 + WIDTH
    for tree in range(forest.trees):
        if tree != skipped:
            _scale(exposure, forest, tree, False)


@compiled
def remove_tree(exposure: Exposure, forest: Forest, tree: int) -> None:
    if exposure.underflowed:
        rebuild(exposure, forest, tree)
    else:
        _scale(exposure, forest, tree, True)


@compiled
def add_tree(exposure: Exposure, forest: Forest, tree: int) -> None:
    """Multiply in the one tree that is out."""
    if forest.axis[tree] == MIXED and forest.reshaped[tree] and not exposure.on_raster:
        _cut_along(exposure, forest, tree)
        if exposure.cells.full or exposure.cells.count > exposure.rebuild_above:
            rebuild(exposure, forest, NOWHERE)
            return
    _scale(exposure, forest, tree, False)


@compiled
def refresh(exposure: Exposure) -> None:
    """Bring the running sums up to date; masses may be asked for until the next change."""
    for dim in range(len(exposure.stale)):
        if exposure.stale[dim] and not exposure.on_raster:
            profile, running, carried = exposure.profile[dim], exposure.running[dim], repeat(0.0)
            for first in range(0, len(profile), WIDTH):
                sums = running_sum(load(profile, first))
                store(running, first, carried + sums)
                carried = carried + repeat_last(sums)
            place_edges(exposure.cells, dim, running)
            exposure.stale[dim] = False


@inlined
def _aim_at(exposure: Exposure, forest: Forest, node: int) -> None:
    for dim in range(forest.dimensions):
        exposure.cells.box_start[dim] = exposure.running[dim, forest.low[node, dim]]
        exposure.cells.box_stop[dim] = exposure.running[dim, forest.high[node, dim]]


@compiled
def mass_in_box(exposure: Exposure, forest: Forest, node: int) -> float:
    """The integral of the product over a node's box."""
    if exposure.on_raster:
        return exposure.level * raster_mass(exposure.raster, exposure.profile, forest, node)
    if exposure.undivided:
        mass = exposure.level * exposure.cells.value[0]
        for dim in range(forest.dimensions):
            running = exposure.running[dim]
            mass *= max(running[forest.high[node, dim]] - running[forest.low[node, dim]], 0.0)
        return mass
    _aim_at(exposure, forest, node)
    return exposure.level * cells_mass(exposure.cells)


@compiled
def mass_along(exposure: Exposure, forest: Forest, node: int, dim: int, running: Floats) -> None:
    """At the box's lines on `dim`, the mass of the part of the box below the line."""
    sections, low, high = exposure.sections, forest.low[node, dim], forest.high[node, dim]
    if exposure.on_raster:
        raster_sections(exposure.raster, exposure.profile, forest, node, dim, sections)
    else:
        for first in range(0, forest.grid + 2, WIDTH):
            store(sections, first, 0.0)
        _aim_at(exposure, forest, node)
        add_cell_steps(exposure.cells, dim, sections)
        carried = repeat(0.0)
        for first in range(0, high + 1, WIDTH):
            sums = running_sum(load(sections, first))
            store(sections, first, greater(carried + sums, 0.0))
            carried = carried + repeat_last(sums)
    carried = repeat(0.0)
    for first in range(low - low % WIDTH, high + 1, WIDTH):
        masses = load(sections, first) * load(exposure.profile[dim], first) * exposure.level
        sums = running_sum(where(segments_of(forest, node, dim, first), masses, 0.0))
        store(running, first, carried + sums)
        carried = carried + repeat_last(sums)
