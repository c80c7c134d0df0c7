"""Events in the pieces of a cut, by one draw's intensity."""

from dataclasses import replace

import numpy as np

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import MAX_EVENTS, Events, check_limit, pick, points_at
from ..intensity import Intensity
from .along import plane_along
from .cuts import Cut
from .support import InWindow
from .tiling import Pieces


def check_size(events: float) -> None:
    check_limit(events, MAX_EVENTS, "simulated events", "simulate from a smaller fit")


def rates_in(cut: Cut, intensity: Intensity, kind: int) -> list[Floats]:
    """For each tiling, the (piece, chain, draw) product of its components."""
    return [intensity.product([(n, own.keys())], kind) for n, own in enumerate(cut.pieces)]


def draw_events(
    support: InWindow,
    cut: Cut,
    one: tuple[Intensity, int, list[Floats]],
    wanted: Ints | None,
    rng: np.random.Generator,
) -> Floats:
    """The (n, d) points of a Poisson pattern, or a point in each of the `wanted` boxes.

    `one` is a draw, a type, and the draw's `rates_in` the cut.
    """
    draw, kind, rates = one
    means, masses = rates[-1] * cut.weight * draw.intercept(kind).item(), []
    for rate, (own, footprint) in zip(rates, cut.outer, strict=False):
        masses.append(rate * own.share)
        means *= np.bincount(own.box[own.cell], masses[-1])[footprint]
    chosen: Ints
    if wanted is None:
        check_size(means.sum())
        chosen = np.repeat(np.arange(len(means)), rng.poisson(means))
    else:
        chosen = pick(cut.box, means, wanted, rng)
    cell = cut.spanning.cell[chosen]
    ends = _pixels_for(support, len(cut.outer), cut.spanning, cell, draw, kind, rng)
    for number, (mass, (own, footprint)) in enumerate(zip(masses, cut.outer, strict=True)):
        its = own.cell[pick(own.box[own.cell], mass, footprint[chosen], rng)]
        ends[:, support.tilings[number].axes] = _pixels_for(
            support, number, own, its, draw, kind, rng
        )
    window = support.window.of_type(kind)
    boxes = Events(ends.mean(axis=2), widths=np.diff(ends)[..., 0])
    if window.zones:
        # Each zone stands in for a district, so that its events stay in it.
        window = window.with_zones(window.zones.apart())
        boxes = replace(boxes, districts=cut.spanning.zone[cell])
    return boxes.placed(window, rng).points


def _pixels_for(
    support: InWindow,
    number: int,
    pieces: Pieces,
    cell: Ints,
    draw: Intensity,
    kind: int,
    rng: np.random.Generator,
) -> Floats:
    """The ends of one pixel in each of these cells, chosen by its expected events."""
    ends, tiling = pieces.ends[cell], support.tilings[number]
    if not (tiling.covariates and len(cell)):
        return ends
    cells, place = np.unique(cell, return_inverse=True)
    own = support.window.of_type(kind), support.covariates, pieces.ends[cells], pieces.zone[cells]
    for pixels, bins in tiling.pixels(*own):
        keys = np.column_stack([pieces.node[cells[pixels.box]], bins.T]).astype(np.int32)
        mass = pixels.share * draw.product([(number, keys)], kind)[:, 0, 0]
        here = np.isin(place, pixels.box)
        chosen = pixels.ends[pick(pixels.box, mass, place[here], rng)]
        if plane := plane_along(support.window, tiling.axes):
            chosen[:, plane] = points_at(chosen[:, plane], rng.random(len(chosen)))[..., None]
        ends[here] = chosen
    return ends
