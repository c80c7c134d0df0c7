"""The product of the trees, kept so that its exact integral over a box is cheap.

Lone leaves multiply into one number, trees that use one dimension into that dimension's profile,
and only the others into cells (or the raster).
"""

from dataclasses import dataclass

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.sampler.cells import (
    Cells,
    cut_cells,
    new_cells,
    place_edges,
    reset_cells,
    scale_cells,
)
from poisson_bart.sampler.jit.functions import compiled, inlined
from poisson_bart.sampler.jit.lanes import (
    WIDTH,
    aligned_zeros,
    as_bits,
    count_from,
    lesser,
    load,
    padded,
    repeat,
    store,
    where,
)
from poisson_bart.sampler.jit.structs import Struct
from poisson_bart.sampler.profiles import scale_profile, sum_profile
from poisson_bart.sampler.raster import scale_raster
from poisson_bart.sampler.support import Support
from poisson_bart.sampler.trees import LEAF, MIXED, NOWHERE, UNSPLIT, Forest, end_of, root_of

MAX_CELLS = 250_000
MAX_RASTER_GRID = 1_000
# A product below this may have lost digits, so that no factor can be divided out of it again.
SMALLEST_PRODUCT = 1e-200


@dataclass(kw_only=True)
class Product(Struct):
    level: float = 1.0  # the unsplit trees, and the replicates
    underflowed: bool = False
    too_many_cells: bool = False
    rebuild_above: int = 0  # so many cells include enough stale cuts to be worth merging
    raster_above: int
    on_raster: bool = False
    undivided: bool = False  # one cell covers the whole box
    steep: int = 0  # a bit for each profile whose running sums hide some of its segments
    base: Floats  # (dimension, line) the mass of the segment that ends at the line, with no tree
    profile: Floats  # times the trees that use that dimension alone
    running: Floats  # its running sum
    stale: Ints  # (dimension,) whether the running sum or the cells' edges are out of date
    sections: Floats  # working space
    corners: Floats  # (2, dimension) working space: a box in grid lines
    support: Support
    cells: Cells
    raster: Floats


def new_product(forest: Forest, support: Support, raster: bool = True) -> Product:
    """Room for the product of these trees, which `rebuild` fills. `raster` allows one in 2-D."""
    dimensions, grid = forest.dimensions, forest.grid
    lines = padded(grid + 2)
    raster = raster and dimensions == 2 and grid <= MAX_RASTER_GRID
    limit = MAX_CELLS + len(support.weight)
    base = aligned_zeros(dimensions, lines)
    base[:, 1 : grid + 1] = 1.0 / grid
    return Product(
        base=base,
        raster_above=min(grid**2 // 40, limit // 2) if raster else limit,
        profile=aligned_zeros(dimensions, lines),
        running=aligned_zeros(dimensions, lines),
        stale=np.ones(dimensions, np.int32),
        sections=aligned_zeros(2 * lines),
        corners=np.zeros((2, dimensions)),
        support=support,
        cells=new_cells(dimensions, min(limit, grid**dimensions)),
        raster=aligned_zeros(lines // WIDTH if raster else 0, (grid + 1) * WIDTH),
    )


@compiled
def _scale(product: Product, forest: Forest, tree: int, divide: bool) -> None:
    root, axis, least = root_of(forest, tree), forest.axis[tree], repeat(1.0)
    for leaf in range(root, end_of(forest, root)):
        if forest.dim[leaf] != LEAF:
            continue
        factor = 1.0 / forest.value[leaf] if divide else forest.value[leaf]
        if axis >= 0:
            low, high = forest.low[leaf, axis], forest.high[leaf, axis]
            products = scale_profile(product.profile[axis], low, high, factor)
            product.stale[axis] = True
        elif axis == UNSPLIT:
            product.level *= factor
            products = repeat(product.level)
        elif product.on_raster:
            products = scale_raster(product.raster, forest, leaf, factor)
        else:
            products = scale_cells(product.cells, forest, leaf, factor)
        least = lesser(least, products)
    product.underflowed |= as_bits(least < SMALLEST_PRODUCT) != 0


@compiled
def _cut_along(product: Product, forest: Forest, tree: int) -> None:
    root, before = root_of(forest, tree), product.cells.count
    for node in range(root, end_of(forest, root)):
        if forest.dim[node] != LEAF:
            cut_cells(product.cells, forest, node)
    forest.reshaped[tree] = product.undivided = False
    for dim in range(forest.dimensions):
        product.stale[dim] |= product.cells.count > before


@compiled
def _fill_raster(product: Product) -> None:
    support, raster = product.support, product.raster
    for box in range(len(support.weight)):
        for strip in range((support.low[box, 1] + 1) // WIDTH, support.high[box, 1] // WIDTH + 1):
            lines = count_from(strip * WIDTH)
            inside = (support.low[box, 1] < lines) & (lines <= support.high[box, 1])
            for row in range(support.low[box, 0] + 1, support.high[box, 0] + 1):
                before = load(raster[strip], row * WIDTH)
                store(raster[strip], row * WIDTH, where(inside, support.weight[box], before))


@compiled
def rebuild(product: Product, forest: Forest, skipped: int) -> None:
    """Multiply all trees but `skipped` afresh, shedding stale cuts and rounding errors."""
    support, cells = product.support, product.cells
    product.level, product.underflowed = support.replicates, False
    for dim in range(forest.dimensions):
        product.stale[dim] = True
        for first in range(0, forest.grid + 1, WIDTH):
            store(product.profile[dim], first, load(product.base[dim], first))
    if not product.on_raster:
        reset_cells(cells, support.low, support.high, support.weight)
        product.on_raster = cells.count > product.raster_above
        product.undivided = support.is_whole_box
    for tree in range(forest.trees):
        forest.reshaped[tree] = True
        if tree != skipped and forest.axis[tree] == MIXED and not product.on_raster:
            _cut_along(product, forest, tree)
            product.on_raster = cells.count > product.raster_above
    if product.on_raster:
        _fill_raster(product)
    else:
        product.too_many_cells |= cells.full
        product.rebuild_above = max(cells.count * 3 // 2 + WIDTH // 2, WIDTH)
    for tree in range(forest.trees):
        if tree != skipped:
            _scale(product, forest, tree, False)


@inlined
def remove_tree(product: Product, forest: Forest, tree: int) -> None:
    if product.underflowed:
        rebuild(product, forest, tree)
    else:
        _scale(product, forest, tree, True)


@inlined
def add_tree(product: Product, forest: Forest, tree: int) -> None:
    """Multiply in the one tree that is out."""
    if forest.axis[tree] == MIXED and forest.reshaped[tree] and not product.on_raster:
        _cut_along(product, forest, tree)
        if product.cells.full or product.cells.count > product.rebuild_above:
            rebuild(product, forest, NOWHERE)
            return
    _scale(product, forest, tree, False)


@inlined
def refresh(product: Product) -> None:
    """Bring the running sums up to date; masses may be asked for until the next change."""
    for dim in range(len(product.stale)):
        if product.stale[dim] and not product.on_raster:
            steep = sum_profile(product.profile[dim], product.running[dim]) or product.underflowed
            product.steep = product.steep & ~(1 << dim) | int(steep) << dim
            place_edges(product.cells, dim, product.running[dim])
            product.stale[dim] = False


@inlined
def work_of_update(product: Product, forest: Forest, tree: int) -> float:
    """About the microseconds that a tree's update takes."""
    numbers = product.cells.count * forest.dimensions * (5 if product.steep else 1)
    numbers = forest.grid**2 // 4 if product.on_raster else numbers
    nodes = forest.span[root_of(forest, tree)]
    return 0.5 + 0.1 * nodes + 0.004 * forest.grid + numbers * (0.0008 + 0.0001 * nodes)
