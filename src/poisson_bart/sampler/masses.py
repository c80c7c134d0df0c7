"""Integrals of the trees' product, once it is refreshed. With tree h out, a leaf's is c_ht."""

from poisson_bart.base.arrays import Floats
from poisson_bart.sampler.cells import (
    add_cell_steps,
    cells_mass,
)
from poisson_bart.sampler.jit.functions import compiled, inlined
from poisson_bart.sampler.jit.lanes import (
    WIDTH,
    as_bits,
    greater,
    lesser,
    load,
    lowest_one,
    repeat,
    repeat_last,
    running_sum,
    store,
    total,
    where,
)
from poisson_bart.sampler.product import Product
from poisson_bart.sampler.profiles import mass_between
from poisson_bart.sampler.raster import raster_mass, raster_sections, segments_of
from poisson_bart.sampler.trees import NOWHERE, Forest


@compiled
def careful_mass(product: Product, low: Floats, high: Floats, along: int) -> float:
    """The integral over a box, in grid lines, where differences of running sums will not do.

    With a dimension `along`, that profile is left out, and cross-sections are added to `sections`.
    """
    cells, summed = product.cells, 0.0
    for first in range(0, cells.count, WIDTH):
        overlapping = 0.0 < load(cells.value, first)
        for dim in range(len(low)):
            start = greater(load(cells.low[dim], first), low[dim])
            overlapping = overlapping & (start < lesser(load(cells.high[dim], first), high[dim]))
        lanes = as_bits(overlapping)
        while lanes:
            cell = first + lowest_one(lanes)
            mass = cells.value[cell]
            for dim in range(len(low)):
                ends = max(cells.low[dim, cell], low[dim]), min(cells.high[dim, cell], high[dim])
                profile, running = product.profile[dim], product.running[dim]
                mass *= 1.0 if dim == along else mass_between(profile, running, ends[0], ends[1])
            if along != NOWHERE:
                for line in range(cells.low[along, cell] + 1, cells.high[along, cell] + 1):
                    product.sections[line] += mass
            summed += mass
            lanes &= lanes - 1
    return summed * product.level


@compiled
def _careful_mass_of(product: Product, forest: Forest, node: int, along: int) -> float:
    low, high = product.corners[0], product.corners[1]
    for dim in range(forest.dimensions):
        low[dim], high[dim] = forest.low[node, dim], forest.high[node, dim]
    return careful_mass(product, low, high, along)


@inlined
def _aim_at(product: Product, forest: Forest, node: int) -> None:
    for dim in range(forest.dimensions):
        product.cells.box_start[dim] = product.running[dim, forest.low[node, dim]]
        product.cells.box_stop[dim] = product.running[dim, forest.high[node, dim]]


@inlined
def _mass_of_few_cells(product: Product, forest: Forest, node: int) -> float:
    """As `cells_mass`, for one vector of cells: storing the box first would cost as much again."""
    cells, running = product.cells, product.running
    mass = load(cells.value, 0)
    for dim in range(forest.dimensions):
        start = greater(load(cells.start[dim], 0), running[dim, forest.low[node, dim]])
        stop = lesser(load(cells.stop[dim], 0), running[dim, forest.high[node, dim]])
        mass = mass * greater(stop - start, 0.0)
    return total(mass)


@inlined
def mass_in_box(product: Product, forest: Forest, node: int) -> float:
    """The integral of the product over a node's box."""
    if product.on_raster:
        return product.level * raster_mass(product.raster, product.profile, forest, node)
    if product.steep:
        return _careful_mass_of(product, forest, node, NOWHERE)
    if product.undivided:
        mass = product.level * product.cells.value[0]
        for dim in range(forest.dimensions):
            running = product.running[dim]
            mass *= running[forest.high[node, dim]] - running[forest.low[node, dim]]
        return mass
    if product.cells.count <= WIDTH:
        return product.level * _mass_of_few_cells(product, forest, node)
    _aim_at(product, forest, node)
    return product.level * cells_mass(product.cells)


@compiled
def mass_along(product: Product, forest: Forest, node: int, dim: int, running: Floats) -> None:
    """At the box's lines on `dim`, the mass of the part of the box below the line.

    It may lose digits, so it serves proposals alone.
    """
    sections, low, high = product.sections, forest.low[node, dim], forest.high[node, dim]
    for first in range(0, forest.grid + 2, WIDTH):
        store(sections, first, 0.0)
    if product.on_raster:
        raster_sections(product.raster, product.profile, forest, node, dim, sections)
    elif product.steep:
        _careful_mass_of(product, forest, node, dim)
    else:
        _aim_at(product, forest, node)
        add_cell_steps(product.cells, dim, sections)
        carried = repeat(0.0)
        for first in range(0, high + 1, WIDTH):
            sums = running_sum(load(sections, first))
            store(sections, first, greater(carried + sums, 0.0))
            carried = carried + repeat_last(sums)
    carried = repeat(0.0)
    for first in range(low - low % WIDTH, high + 1, WIDTH):
        masses = load(sections, first) * load(product.profile[dim], first) * product.level
        sums = running_sum(where(segments_of(forest, node, dim, first), masses, 0.0))
        store(running, first, carried + sums)
        carried = carried + repeat_last(sums)
