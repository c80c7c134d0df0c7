"""Boxes on a network, cut into the stretches of its lines that lie in one pixel each."""

from collections.abc import Iterator, Sequence

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import INNER, Covariates, Window, cut_by_grid, points_at
from .pixels import Pixels, cut_along, pixel_lines
from .shares import plain_total


def plane_along(window: Window, axes: Sequence[int]) -> list[int]:
    """Where the network's axes stand among these; nothing unless they do."""
    return [axes.index(k) for k in window.network.axes if k in axes] if window.network else []


def pixels_along(
    window: Window, axes: list[int], covariates: Covariates, boxes: Floats, zone: Ints
) -> Iterator[Pixels]:
    """As `pixels_in`, but on the plane a pixel's `ends` are the start and the end of a stretch."""
    network, exposure, plane = window.network, window.exposure, plane_along(window, axes)
    assert network is not None
    lines, others = pixel_lines(window, axes, covariates), sorted({*range(len(axes))} - {*plane})
    steps = dict(zip(exposure.axes, exposure.edges, strict=True)) if exposure else {}
    x, y = (np.union1d(lines[k], steps.get(axes[k], ())) for k in plane)
    for some in network.borders.stretches(boxes[:, plane], zone):
        parts, parent, share, _ = cut_by_grid(some.ends, x, y)
        box, weight = some.box[parent], share * some.weight[parent]
        ends = boxes[box]
        ends[:, plane] = parts
        for position in others:
            row, ends = cut_along(ends, position, lines[position])
            box, weight = box[row], weight[row]
        points = ends.mean(axis=2)
        points[:, plane] = points_at(ends[:, plane], INNER)
        whole = window.boxes_on(axes, ends)
        # Just above the place, since a line along a pixel's edge belongs to the upper.
        whole[:, network.axes] = points[:, plane, None] + network.hair * np.array([0.1, 0.2])
        weight *= np.delete(np.diff(whole)[..., 0], network.axes, axis=1).prod(axis=1)
        weight *= (exposure.means(whole) if exposure else 1) / (plain_total(window) or 1.0)
        seen, of_all = weight > 0, (np.ptp(box) + 1 if len(box) else 0) / len(boxes)
        yield Pixels(box[seen], ends[seen], weight[seen], points[seen], of_all)
