"""From a field's coefficients to its values at the units, and the way back that gradients take.

Depths overlap, so where events are many they hold the depths' sum and leave its parts free. Under
the hierarchical reparameterisation a white coefficient is its *position*, less a regression on the
value that its cell inherits. A coarse position then feels only what the finer depths cannot take
up, as in a Kalman filter. A type's own layer inherits from layer 0 too, and all inherit the
covariates' curves, which a field can also mimic. A walk that does not `regress` takes the white
coefficients themselves for positions.
"""

from poisson_bart.base import Floats
from ..jit import SINGLES, inlined, read, simd, write
from .pyramid import Arrays, bottom_up, top_down
from .state import Field
from .vectors import combine, vectors


@inlined
def layer_of(field: Field, kind: int) -> int:
    return min(kind + 1, len(field.values) - 1)


@top_down
def _down(given: Arrays, values: Floats, node: int, place: int) -> None:
    position, regression, scale, white, shared, part, shares, added, level, common = given
    inherited = read(values, node)
    seen = inherited - level
    if shares:
        seen = seen + (read(shared, node) - common) * read(part, place)
    own = read(position, place) - read(regression, place) * seen
    write(white, place, own)
    write(values, node, inherited + read(scale, place) * read(added, place))


@bottom_up
def _up(given: Arrays, values: Floats, node: int, place: int) -> None:
    gradient, regression, scale, white, shared, part, shares = given
    passed = read(values, node)
    own = read(scale, place) * passed - read(white, place)
    back = read(regression, place) * own
    write(gradient, place, own)
    write(values, node, passed - back)
    if shares:
        write(shared, node, read(shared, node) - back * read(part, place))


def _offset_curves(field: Field, position: Floats, layer: int) -> None:
    """Fill `moved` with the layer's positions, less their regression on the curves."""
    found, own, regression = field.moved[layer], position[layer], field.regression[layer]
    for first in range(0, field.constant, SINGLES):
        write(found, first, 0.0)
    for number in range(len(field.curve_places)):
        place, means = field.curve_places[number], field.curve_means[number]
        size = field.scale[layer, place] * own[place]
        if layer:
            size += field.scale[0, place] * position[0, place]
        size *= field.curve_steps[number]
        for first in vectors(means):
            write(found, first, read(found, first) + read(means, first) * size)
    for first in range(0, field.constant, SINGLES):
        write(found, first, read(own, first) - read(regression, first) * read(found, first))


def _pull_curves(field: Field, found: Floats, layer: int) -> None:
    """The transpose, which adds to the curves' gradients."""
    gradient, regression = found[layer], field.regression[layer]
    pulls = field.values[layer]  # which the walk up has spoilt
    for first in range(0, field.constant if len(field.curve_places) else 0, SINGLES):
        write(pulls, first, read(regression, first) * read(gradient, first))
    for number in range(len(field.curve_places)):
        place, means = field.curve_places[number], field.curve_means[number]
        sums = simd.singles(0.0)
        for first in vectors(means):
            sums = sums + read(means, first) * read(pulls, first)
        summed = simd.total(sums) * field.curve_steps[number]
        gradient[place] -= field.scale[layer, place] * summed
        if layer:
            found[0, place] -= field.scale[0, place] * summed


def _pull_levels(field: Field, found: Floats) -> None:
    """The transpose of taking the levels from what cells inherit."""
    dense, levels = field.dense, field.levels
    for layer in range(len(found)):
        own, common = simd.singles(0.0), simd.singles(0.0)
        for first in range(0, field.constant, SINGLES):
            back = read(field.regression[layer], first) * read(found[layer], first)
            own, common = own + back, common + back * read(field.by_types, first)
        levels[layer] = simd.total(own)
        levels[0] += simd.total(common) if layer else 0.0
    for row in range(len(dense.place)):
        layer, place = dense.layer[row], dense.place[row]
        found[layer, place] += dense.level[row] * field.scale[layer, place] * levels[layer]


def descend(field: Field, position: Floats, regresses: bool) -> None:
    """Fill each layer's `values`, and `moved` with the white coefficients."""
    _descend(field, position, regresses, field.moved)


def find_positions(field: Field, white: Floats) -> None:
    """Fill `position` from these white coefficients, and each layer's `values`."""
    _descend(field, white, True, white)
    combine(field.moved, white, -1.0, field.moved)
    combine(field.position, white, 1.0, field.moved)


def _descend(field: Field, position: Floats, regresses: bool, added: Floats) -> None:
    """The values are those of the white coefficients `added`."""
    curves, constant, nodes = field.curves, field.constant, field.pyramid.nodes()
    regression = field.regression if regresses else field.nothing
    dense, levels = field.dense, field.levels
    field.passes += 1
    for layer in range(len(levels)):
        levels[layer] = 0.0
    for row in range(len(dense.place) if regresses else 0):
        layer, place = dense.layer[row], dense.place[row]
        levels[layer] += dense.level[row] * field.scale[layer, place] * position[layer, place]
    for layer in range(len(position)):
        own, scale, white = position[layer], field.scale[layer], field.moved[layer]
        values = field.values[layer]
        offsets = regresses and len(curves.curve) > 0
        if offsets:
            _offset_curves(field, position, layer)
        given = (
            white if offsets else own,
            regression[layer],
            scale,
            white,
            field.values[0],
            field.by_types,
            layer > 0,
            added[layer],
            levels[layer],
            levels[0],
        )
        _down(field.pyramid, values, scale[constant] * own[constant], given)
        for first in range(constant, len(own), SINGLES):
            write(white, first, read(own, first))
        for first in range(nodes, len(values), SINGLES):
            write(values, first, 0.0)
        for number in range(len(curves.curve)):
            place, basis, curve = constant + 1 + number, curves.basis[number], curves.curve[number]
            start, size = nodes + curves.first_entry[curve], scale[place] * own[place]
            for first in range(start, nodes + curves.first_entry[curve + 1], SINGLES):
                write(values, first, read(values, first) + read(basis, first - start) * size)


def ascend(field: Field, white: Floats, found: Floats, regresses: bool) -> None:
    """The transpose, from a gradient in `values`, which it spoils, and the pull of `white` to 0."""
    curves, constant, nodes = field.curves, field.constant, field.pyramid.nodes()
    scales, regression = field.scale, field.regression if regresses else field.nothing
    for layer in range(len(found) - 1, -1, -1):
        gradient, scale, own, values = (
            found[layer],
            scales[layer],
            white[layer],
            field.values[layer],
        )
        given = gradient, regression[layer], scale, own, field.values[0], field.by_types, layer > 0
        gradient[constant] = scale[constant] * _up(field.pyramid, values, given) - own[constant]
        for number in range(len(curves.curve)):
            place, basis, curve = constant + 1 + number, curves.basis[number], curves.curve[number]
            start, sums = nodes + curves.first_entry[curve], simd.singles(0.0)
            for first in range(start, nodes + curves.first_entry[curve + 1], SINGLES):
                sums = sums + read(values, first) * read(basis, first - start)
            gradient[place] = scale[place] * simd.total(sums) - own[place]
    for layer in range(len(found) if regresses else 0):
        _pull_curves(field, found, layer)
    if regresses:
        _pull_levels(field, found)


def to_units(field: Field) -> None:
    """Set `change` to that in the log factor from a small change of `values`, which it spoils."""
    node, nodes = field.curves.node, field.pyramid.nodes()
    for kind in range(len(field.change)):
        layer, change, response = (
            layer_of(field, kind),
            field.change[kind],
            field.usual_response[kind],
        )
        values, shared = field.values[layer], field.values[0]
        target = values if len(field.curves.curve) else change
        for first in vectors(values):
            own = (
                read(shared, first) * read(response, first)
                if first < nodes
                else read(shared, first)
            )
            write(target, first, own + read(values, first) if layer else own)
        if len(field.curves.curve):
            for site in range(len(change)):
                change[site] = values[node[site]]
            field.curves.add_to(change, values, nodes, field.copies)


def _sum_sites(field: Field, change: Floats, values: Floats) -> None:
    curves, nodes = field.curves, field.pyramid.nodes()
    for first in range(0, nodes, SINGLES):
        write(values, first, 0.0)
    # Sites of one leaf follow each other, so four stretches of them take turns.
    quarter = len(change) // 4
    for start in range(quarter):
        for part in range(4):
            values[curves.node[start + part * quarter]] += change[start + part * quarter]
    curves.sum_into(values, nodes, change, field.copies)


def from_units(field: Field, responses: Floats) -> None:
    """The transpose of `to_units`, from `change`, with these responses."""
    nodes = field.pyramid.nodes()
    for kind in range(len(field.change)):
        layer, change, response = layer_of(field, kind), field.change[kind], responses[kind]
        values, shared = field.values[layer], field.values[0]
        if len(field.curves.curve):
            _sum_sites(field, change, values)
        source = values if len(field.curves.curve) else change
        for first in vectors(values):
            own = read(source, first)
            passed = own * read(response, first) if first < nodes else own
            write(values, first, own)
            write(shared, first, passed + read(shared, first) if kind else passed)
