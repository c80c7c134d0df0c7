"""Integrals of the trees' product, once it is refreshed. With tree h out, a leaf's is c_ht."""

from poisson_bart.base import Floats
from poisson_bart.sampler.jit import WIDTH, inlined, load, simd, store
from ..forest import NOWHERE, Forest
from .product import Product
from .profiles import mass_between
from .raster import raster_mass, raster_sections, segments_of


def careful_mass(product: Product, low: Floats, high: Floats, along: int) -> float:
    """The integral over a box, in grid lines, where differences of running sums will not do.

    With a dimension `along`, that profile is left out, and cross-sections are added to `sections`.
    """
    cells, summed = product.cells, 0.0
    for first in range(0, cells.count, WIDTH):
        overlapping = 0.0 < load(cells.value, first)
        for dim in range(len(low)):
            start = simd.greater(load(cells.low[dim], first), low[dim])
            overlapping = overlapping & (
                start < simd.lesser(load(cells.high[dim], first), high[dim])
            )
        lanes = simd.as_bits(overlapping)
        while lanes:
            cell = first + simd.lowest_one(lanes)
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
    return summed * product.constant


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
    """As `Cells.mass`, for one vector of cells: storing the box first would cost as much again."""
    cells, running = product.cells, product.running
    mass = load(cells.value, 0)
    for dim in range(forest.dimensions):
        start = simd.greater(load(cells.start[dim], 0), running[dim, forest.low[node, dim]])
        stop = simd.lesser(load(cells.stop[dim], 0), running[dim, forest.high[node, dim]])
        mass = mass * simd.greater(stop - start, 0.0)
    return simd.total(mass)


@inlined
def mass_in_box(product: Product, forest: Forest, node: int) -> float:
    """The integral of the product over a node's box."""
    if product.on_raster:
        return product.constant * raster_mass(product.raster, product.profile, forest, node)
    if product.steep:
        return _careful_mass_of(product, forest, node, NOWHERE)
    if product.undivided:
        mass = product.constant * product.cells.value[0]
        for dim in range(forest.dimensions):
            running = product.running[dim]
            mass *= running[forest.high[node, dim]] - running[forest.low[node, dim]]
        return mass
    if product.cells.count <= WIDTH:
        return product.constant * _mass_of_few_cells(product, forest, node)
    _aim_at(product, forest, node)
    return product.constant * product.cells.mass()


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
        product.cells.add_steps(dim, sections)
        carried = simd.repeat(0.0)
        for first in range(0, high + 1, WIDTH):
            sums = simd.running_sum(load(sections, first))
            store(sections, first, simd.greater(carried + sums, 0.0))
            carried = carried + simd.repeat_last(sums)
    carried = simd.repeat(0.0)
    for first in range(low - low % WIDTH, high + 1, WIDTH):
        masses = load(sections, first) * load(product.profile[dim], first) * product.constant
        sums = simd.running_sum(simd.where(segments_of(forest, node, dim, first), masses, 0.0))
        store(running, first, carried + sums)
        carried = carried + simd.repeat_last(sums)
