"""The product of the trees that split on both of two dimensions, with a value for each grid cell.

It takes over from the list of cells once that is long. The array is (strip, place): a strip is
one vector of columns, and holds its rows one after another. As in a profile, row or column g is the
segment that ends at grid line g.
"""

from poisson_bart.base import Floats
from poisson_bart.sampler.jit import WIDTH, Lanes, Mask, inlined, load, simd, store
from ..forest import Forest


@inlined
def segments_of(forest: Forest, node: int, dim: int, first: int) -> Mask:
    """Which of the segments that end at the lines from `first` lie in the node's box."""
    lines = simd.count_from(first)
    return (forest.low[node, dim] < lines) & (lines <= forest.high[node, dim])


@inlined
def _strips(forest: Forest, node: int) -> range:
    return range((forest.low[node, 1] + 1) // WIDTH, forest.high[node, 1] // WIDTH + 1)


@inlined
def _rows(forest: Forest, node: int) -> range:
    return range(forest.low[node, 0] + 1, forest.high[node, 0] + 1)


def scale_raster(raster: Floats, forest: Forest, leaf: int, factor: float) -> Lanes:
    """Multiply a leaf's box by `factor`, and return the least products."""
    least = simd.repeat(1.0)
    for strip in _strips(forest, leaf):
        factors = simd.where(segments_of(forest, leaf, 1, strip * WIDTH), factor, 1.0)
        values = raster[strip]
        for row in _rows(forest, leaf):
            before = load(values, row * WIDTH)
            store(values, row * WIDTH, before * factors)
            least = simd.lesser(least, simd.where(0.0 < before, before * factors, 1.0))
    return least


@inlined
def _column_sums(raster: Floats, profile: Floats, forest: Forest, node: int, strip: int) -> Lanes:
    sums, values, weights = simd.repeat(0.0), raster[strip], profile[0]
    for row in _rows(forest, node):
        sums = sums + load(values, row * WIDTH) * weights[row]
    return sums


@inlined
def _column_weights(profile: Floats, forest: Forest, node: int, strip: int) -> Lanes:
    first = strip * WIDTH
    return simd.where(segments_of(forest, node, 1, first), load(profile[1], first), 0.0)


def raster_mass(raster: Floats, profile: Floats, forest: Forest, node: int) -> float:
    mass = simd.repeat(0.0)
    for strip in _strips(forest, node):
        sums = _column_sums(raster, profile, forest, node, strip)
        mass = mass + sums * _column_weights(profile, forest, node, strip)
    return simd.total(mass)


def raster_sections(
    raster: Floats, profile: Floats, forest: Forest, node: int, dim: int, sections: Floats
) -> None:
    """The mass of the box's cross-section in each segment of `dim`, that profile aside."""
    if dim == 1:
        for strip in _strips(forest, node):
            store(sections, strip * WIDTH, _column_sums(raster, profile, forest, node, strip))
        return
    for strip in _strips(forest, node):
        store(sections, strip * WIDTH, _column_weights(profile, forest, node, strip))
    # The second half of `sections` takes the sums while the first still holds the weights.
    spare = len(sections) // 2
    for row in _rows(forest, node):
        mass = simd.repeat(0.0)
        for strip in _strips(forest, node):
            mass = mass + load(raster[strip], row * WIDTH) * load(sections, strip * WIDTH)
        sections[spare + row] = simd.total(mass)
    for row in _rows(forest, node):
        sections[row] = sections[spare + row]
