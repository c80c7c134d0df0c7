"""The inhomogeneous K function of a pattern in the plane, with the border correction."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from poisson_bart.base import Floats, shapely

_STEPS_IN_REACH = 100
_MOST_BORDER_POINTS = 200_000


class KFunction:
    """K at rising `radii`, for patterns in one shapely polygon.

    K(r) is the mean, over events further than r from the border, of the sum of 1 / rate over their
    neighbours within r. In that mean each event weighs 1 / rate. A Poisson process has pi r^2.

    Below the rate `sparse` the weights fall again, in proportion to the rate. They estimate the
    same K, but a chance pair in an empty quarter no longer outweighs a whole town.
    """

    def __init__(self, shape: Any, radii: Floats, sparse: float = 0.0) -> None:
        self.radii, self._sparse = radii, sparse
        # Points along the border stand for it: an exact distance would look at every side.
        step = max(radii[-1] / _STEPS_IN_REACH, shape.length / _MOST_BORDER_POINTS)
        self._border = KDTree(shapely.get_coordinates(shapely.segmentize(shape.boundary, step)))

    def __call__(self, points: Floats, rates: Floats) -> Floats:
        """(k, radius) values for (k, n) rates at the (n, 2) points; 0 where no event is inside."""
        radii, count = self.radii, len(self.radii) + 1
        clearance = self._border.query(points, distance_upper_bound=2 * radii[-1])[0]
        stop: Any = np.searchsorted(radii, clearance)  # it is a centre for the radii before this
        pairs = KDTree(points).query_pairs(radii[-1], output_type="ndarray")
        centre, other = np.concatenate([pairs, pairs[:, ::-1]]).T
        start: Any = np.searchsorted(radii, np.hypot(*(points[centre] - points[other]).T))
        counted = start < stop[centre]
        centre, other, start = centre[counted], other[counted], start[counted]
        spans = start * count + stop[centre]
        # Sums of whole spans, since differences of running sums would lose the small weights.
        first, last, place = np.ogrid[:count, :count, : count - 1]
        covers = ((first <= place) & (place < last)).reshape(count**2, -1)
        values = np.zeros((len(rates), len(radii)))
        for row, own in zip(values, rates, strict=True):
            weights = own / np.maximum(own, self._sparse) ** 2
            neighbours = np.bincount(spans, weights[centre] / own[other], count**2) @ covers
            centres = np.bincount(stop, weights, count) @ covers[:count]
            np.divide(neighbours, centres, out=row, where=centres > 0)
        return values
