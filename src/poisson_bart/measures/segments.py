"""Exact integrals of the rate along each segment of a network, draw by draw."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy

from poisson_bart.base import Floats, Ints
from poisson_bart.domain import Network, Zones, box_weights
from poisson_bart.posterior.posterior import Posterior


def over_segments(
    posterior: Posterior,
    bounds: Floats,
    summary: Callable[[Floats, Floats], Floats],
    chosen: Ints | None = None,
) -> Floats:
    """A (column, segment) summary of their (segment, draw) expected events and mean rates.

    It is of all, or of the `chosen`. `bounds` give the time. With no exposure a rate is NaN.
    """
    window = posterior.window
    assert window.network is not None
    if not window.zones:
        window = window.with_zones(Zones.of_segments(window.network))
        posterior = posterior.over(window=window)
    network, types = window.network, posterior.with_own_exposures() or [posterior]
    assert network is not None
    chosen = np.arange(len(network.segments.shapes)) if chosen is None else chosen
    frames = network.borders.bounds_of(chosen)
    # Neighbours share their sites.
    order, found = scipy.spatial.KDTree(frames.mean(axis=2)).indices, []
    for part in posterior.slices(len(order)):
        boxes, some = np.tile(bounds, (part.stop - part.start, 1, 1)), chosen[order[part]]
        boxes[:, network.axes] = frames[order[part]]
        expected, rates = np.zeros((2, len(some), posterior.chains * posterior.kept))
        for one in types:
            weights = box_weights(one.window, boxes, some) * window.replicates
            seen, own = weights > 0, np.zeros(expected.shape)
            if seen.any():
                own[seen] = one.expected_counts(boxes[seen], some[seen]).reshape(-1, seen.sum()).T
            expected += own
            rates += own / np.where(seen, weights, np.nan)[:, None]
        found.append(summary(expected, rates))
    return np.hstack(found)[:, np.argsort(order)]


def without_exposure(posterior: Posterior, network: Network) -> Posterior:
    """The same draws on other segments of its lines, all observed alike.

    What was left out of the window for want of covariates stays out.
    """
    window, bare = posterior.window, network.changed(density=None, unit="")
    table = window.exposure
    is_mask = table and table.implied and posterior.events.counts is None
    own = {"exposure": table if is_mask else None, "zones": None, "type_factors": ()}
    return posterior.over(window=replace(window, region=bare, **own))  # type: ignore[arg-type]
