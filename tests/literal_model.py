"""Trees times a field, worked out slowly and densely from docs/saved-format.md."""

import functools
import itertools

import numpy as np
import shapely

from poisson_bart.sampler.curve_draws import CurveDraws
from poisson_bart.sampler.field.draws import FieldDraws
from poisson_bart.sampler.intercept import InterceptDraws
from poisson_bart.sampler.patches.draws import PatchDraws
from poisson_bart.sampler.supports.lattice import to_places


def intercept_of(fit):
    """The (type, chain, draw) values."""
    return fit.find(InterceptDraws).drawn


def fields_of(fit):
    """Each field's states, and each draw's state."""
    draws = fit.find(FieldDraws)
    return [(field, draws.state) for field in draws.fields] if draws else []


def leaves_of(lattice, points):
    """The depth and the (point, axis) place of each point's leaf."""
    split = [set(map(tuple, to_places(keys, len(lattice.axes)))) for keys in lattice.split]
    unit = (points[:, list(lattice.axes)] - lattice.origin) / lattice.width
    depths, going = np.zeros(len(points), int), np.ones(len(points), bool)
    for depth, cells in enumerate(split):
        going &= np.array([tuple(place) in cells for place in np.floor(unit * 2**depth)], bool)
        depths += going
    return depths, np.floor(unit * 2.0 ** depths[:, None]).astype(int)


@functools.cache
def _spline(halvings):
    """What a cell's coefficient adds so many depths down, and where that starts beside the cell."""
    if not halvings:
        return np.ones(1), 0
    coarse, first = _spline(halvings - 1)
    spaced = np.kron(coarse, [1, 0])[:-1]
    return np.convolve(spaced, np.array([1, 5, 10, 10, 5, 1]) / 16), 2 * first - 2


def basis_at(lattice, points):
    """The (point, coefficient) table that turns coefficients into the field."""
    depths, places = leaves_of(lattice, points)
    tables = []
    for depth, keys in enumerate(lattice.split):
        cells, table = to_places(keys, len(lattice.axes)), np.zeros((len(points), len(keys)))
        for finer in np.unique(depths[depths > depth]):
            spline, first = _spline(finer - depth)
            offsets = places[depths == finer, None] - cells * 2 ** (finer - depth) - first
            padded = np.r_[spline, 0.0]
            table[depths == finer] = padded[np.clip(offsets, -1, len(spline))].prod(axis=2)
        tables.append(table)
    return np.hstack(tables)


def bins_at(tiling, points, covariates, kind):
    """The (point, feature) bins for events of one type."""
    depths, places = leaves_of(tiling.lattice, points)
    middles = (places + 0.5) / 2.0 ** depths[:, None]
    columns = [np.empty((len(points), 0), int)]
    for feature in tiling.features:
        if feature.kind == "place":
            values = (middles * feature.direction).sum(axis=1)
        elif feature.kind == "type":
            values = np.full(len(points), kind)
        else:
            values = next(one for one in covariates if one.name == feature.name).at(points)
        bins = (values[:, None] >= feature.cuts).sum(axis=1)
        columns.append(bins if feature.ranks is None else feature.ranks[bins])
    return np.column_stack(columns)


def grid_bins(fit, points):
    unit = (points - fit.window.low) / (fit.window.high - fit.window.low)
    return np.floor(unit * fit.grid).astype(int)


def trees_stand_on_boxes(fit):
    return len(fit.support.tilings[-1].axes) < fit.window.dimension


def with_floor(field, intercept):
    """The log of a field's factor."""
    return np.logaddexp(0, field + intercept) - np.logaddexp(0, intercept)


def log_fields(fit, points, kind=0):
    """The (tiling, chain, draw, point) logs of the fields' factors."""
    logs = np.zeros((len(fit.support.tilings), fit.chains, fit.kept, len(points)))
    for row, tiling, (fields, state) in zip(
        logs, fit.support.tilings, fields_of(fit), strict=False
    ):
        shared, *own = basis_at(tiling.lattice, points) @ (fields.multiples * fields.step)
        apart, is_under = own[kind] if own else 0, fit.find(FieldDraws).types_have_floor
        row[:] = (
            with_floor(shared + apart * is_under, fields.intercept) + apart * (not is_under)
        ).T[state]
    return logs


def log_curves(fit, points, kind=0):
    """The (chain, draw, point) sum of the covariates' curves."""
    logs, draws = np.zeros((fit.chains, fit.kept, len(points))), fit.find(CurveDraws)
    for curve in draws.curves if draws else ():
        tiling = fit.support.tilings[curve.partition]
        first = [one.name for one in tiling.features].index(curve.name) if curve.name else 0
        bins = bins_at(tiling, points, fit.support.covariates, kind)[:, first]
        logs += curve.logs[kind, bins].T[draws.state]
    return logs


def within_patches(rows, middles):
    """Whether each (row, place) is inside."""
    x, y, log_radius, stretch, angle, squareness, _, log_waviness = rows.T[:8, :, None]
    turned = (middles[:, 0] - x + 1j * (middles[:, 1] - y)) * np.exp(-1j * angle - log_radius)
    u, v, share = (
        turned.real / np.exp(stretch),
        turned.imag * np.exp(stretch),
        squareness.clip(0, 1),
    )
    norm = (1 - share) * np.hypot(u, v) + share * np.maximum(abs(u), abs(v)) * 2 / np.sqrt(np.pi)
    bearing, rim = np.arctan2(v, u), 0
    for k, (a, b) in enumerate(rows[:, 8:].T.reshape(6, 2, -1, 1), 3):
        rim = rim + (3 / k) ** 2 * (a * np.cos(k * bearing) + b * np.sin(k * bearing))
    return norm < 1 + np.exp(log_waviness) * rim


def sum_of_patches(lattice, rows, counts, points):
    """The (draw, point) logs, where each draw has so many of the rows."""
    depths, places = leaves_of(lattice, points)
    heights = rows[:, [6]] * within_patches(rows, (places + 0.5) / 2.0 ** depths[:, None])
    logs = np.zeros((counts.size, len(points)))
    np.add.at(logs, np.repeat(np.arange(counts.size), counts.ravel()), heights)
    return logs.reshape(*counts.shape, -1)


def log_patches(fit, points):
    """The (chain, draw, point) logs."""
    if not (draws := fit.find(PatchDraws)):
        return 0.0
    saved = draws.to_record()[1]
    return sum_of_patches(draws.lattice, saved["patches"], saved["patch_counts"], points)


def literal_draws(fit, points, kind=0):
    """The (chain, draw, point) intensities of one type."""
    if trees_stand_on_boxes(fit):
        bins = grid_bins(fit, points)
    else:
        bins = np.hstack(
            [bins_at(one, points, fit.support.covariates, kind) for one in fit.support.tilings]
        )
    forests = fit.trees.forests

    def tree_from(nodes):
        node = next(nodes)
        if forests.dim[node] < 0:
            return forests.value[node]
        goes_left = bins[:, forests.dim[node]] < forests.cut[node]
        return np.where(goes_left, tree_from(nodes), tree_from(nodes))

    draws = np.exp(log_fields(fit, points, kind).sum(axis=0) + log_curves(fit, points, kind))
    draws *= intercept_of(fit)[kind, ..., None] * np.exp(log_patches(fit, points))
    for (chain, draw, _), root in np.ndenumerate(forests.start):
        draws[chain, draw] *= tree_from(itertools.count(root))
    return draws


def flat_cells(fit, box=None):
    """Cells of a box in which nothing varies: (cell, axis, 2) ends, and exposure times volume."""
    window = fit.window
    box = window.bounds if box is None else np.clip(box, window.low[:, None], window.high[:, None])
    lines = [list(ends) for ends in box]
    for lattice in (tiling.lattice for tiling in fit.support.tilings):
        for depth, keys in enumerate(lattice.split):
            halves = to_places(keys, len(lattice.axes)) + np.array([0, 0.5, 1])[:, None, None]
            places = lattice.origin + lattice.width * halves / 2**depth
            for axis, column in zip(lattice.axes, places.T, strict=True):
                lines[axis] += list(column.ravel())
    for table in filter(None, [*fit.support.covariates, window.exposure]):
        for axis, edges in zip(table.axes, table.edges, strict=True):
            lines[axis] += list(edges)
    lines = [np.unique(np.clip(own, *ends)) for own, ends in zip(lines, box, strict=True)]
    sides = [[pair for pair in itertools.pairwise(own) if np.ptp(pair) > 1e-12] for own in lines]
    cells = np.array(list(itertools.product(*sides))).reshape(-1, window.dimension, 2)
    lengths = np.diff(cells)[..., 0]
    if window.region:
        x, y = window.region.axes
        squares = shapely.box(cells[:, x, 0], cells[:, y, 0], cells[:, x, 1], cells[:, y, 1])
        lengths[:, x] = shapely.area(shapely.intersection(squares, window.region.shape))
        lengths[:, y] = 1
    weights = lengths.prod(axis=1) * window.replicates
    if effort := window.exposure:
        pairs = zip(effort.axes, effort.edges, strict=True)
        places = [np.searchsorted(edges, cells[:, axis].mean(axis=1)) - 1 for axis, edges in pairs]
        weights *= effort.values[tuple(places)]
    return cells[weights > 0], weights[weights > 0]
