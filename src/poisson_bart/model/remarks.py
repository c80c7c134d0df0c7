"""What a user should hear of how the model takes their events."""

from typing import Any

import numpy as np
import scipy

from poisson_bart.domain import Column, Covariate, Covariates, Events, Repeats, Window, find_repeats
from poisson_bart.options.settings import Settings
from .recording import MOST_MOVING, is_placed_once

# The numbers at neighbouring places are alike if their ranks correlate so much, beyond doubt.
_ALIKE, _STANDARD_ERRORS = 0.15, 4.0


def remarks(events: Events, window: Window, settings: Settings) -> tuple[list[str], list[str]]:
    """Notes, and doubts about the estimate."""
    if events.districts is not None:
        return [], []
    if settings.prior == "paper" and events.widths is not None:
        return [
            "The paper's model knows only exact events, so each was given one random place in its "
            "step. With many in a step, the estimate shows false steps and narrow intervals."
        ], []
    if is_placed_once(events, window):
        return [], [
            f"With four axes or more, over {MOST_MOVING:,} rounded events each get one random "
            "place in their step. With many in a step, the estimate shows false steps and narrow "
            "intervals. Three axes or fewer have no such limit."
        ]
    if not (settings.has_extra_variation and (repeats := find_repeats(events, window))):
        return [], []
    note = (
        f"The {events.total:,} events lie at {len(repeats.sizes):,} distinct places. Each place "
        "counts once for the shape of the rate, which is scaled up to all the events."
    )
    doubt = (
        "The number of events at a place is high in some parts of the window and low in others, "
        "which the rate will not show. If a place stands for a cell or a district, give its "
        "rounding (--rounding) or its polygon. If it is a site that was watched, give the effort "
        "as the exposure. To count every event, set overdispersion to false (--no-overdispersion)."
    )
    return [note], [doubt] * _sizes_follow_place(repeats, window)


def _sizes_follow_place(repeats: Repeats, window: Window) -> bool:
    """Moran's I of the ranks of the numbers, among each place's nearest of its type."""
    places = repeats.places
    if (count := len(places.points)) < 8:
        return True
    ranks = np.zeros(count)
    for kind in np.unique(places.kinds):
        own = places.kinds == kind
        # scipy.stats would take a second to load.
        _, size, tied = np.unique(places.weights[own], return_inverse=True, return_counts=True)
        ranks[own] = (np.cumsum(tied) - (tied - 1) / 2)[size] / (own.sum() + 1) - 0.5
    axes = [axis for axis in range(window.dimension) if axis != repeats.time]
    points = np.c_[window.to_unit(places.points)[:, axes], 10 * places.kinds]
    near = scipy.spatial.KDTree(points).query(points, 5)[1][:, 1:]
    moran = ranks @ ranks[near].mean(axis=1) / max(ranks @ ranks, 1e-300)
    return bool(moran > max(_ALIKE, _STANDARD_ERRORS * np.sqrt(0.45 / count)))


def shrinkage(events: Events, covariates: Covariates) -> list[str]:
    """A note for those who may be testing a source of risk with an ordinary covariate."""
    is_shrunk = events.type_count > 1 and any(not (one.linear or one.cyclic) for one in covariates)
    return [
        "An effect on a risk that is confined to a small zone is shrunk towards none. To test a "
        "suspected source, name its covariate in linear (--linear)."
    ] * is_shrunk


def empty_classes(events: Events, variable: Covariate | Column, values: Any) -> list[str]:
    """Doubts if a type has no event in a class of a linear term, or at one of its two `values`."""
    if not variable.linear or events.districts is not None:
        return []
    levels, own, doubts = np.unique(values), variable.at(events.points), []
    for kind in range(events.type_count) if variable.classes or len(levels) == 2 else ():
        if len(empty := np.setdiff1d(levels, own[(events.kinds == kind) & (events.weights > 0)])):
            which = ", ".join(
                variable.classes[int(it)] if variable.classes else f"{it:g}" for it in empty
            )
            whose = f" of {events.type_names[kind]!r}" if events.type_names else ""
            doubts.append(
                f"No event{whose} lies where {variable.name!r} is {which}. So the events bound "
                "its coefficient on one side only: the estimate and the other end are the prior's."
            )
    return doubts
