"""What a `Fit` on a network says of its segments, and of short pieces of them."""

from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, pd, sums_by
from poisson_bart.diagnostics.intervals import hdi
from poisson_bart.domain import Network
from poisson_bart.domain.pieces import in_pieces, usual_length
from poisson_bart.measures.exceedance import overall_rate
from poisson_bart.measures.segments import over_segments, without_exposure
from poisson_bart.options.outputs import Outputs
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.readers import Reading, lines_at, range_label, read_period, time_axis
from .tables import with_columns

_RATES = ("rate", "low", "high", "exceedance")
_FINE_STEP = 0.25  # of the `snap` distance: a place so rounded is counted on its nearest line


class OnLines:
    """`exceedance` is the chance of a rate above the `threshold`, by default the average rate.

    With an axis of time, rates are means over all of it, or `during` a (start, end).
    """

    _posterior: Posterior

    def segments(
        self, level: float = 0.95, *, threshold: float | None = None, during: Any = None
    ) -> Any:
        """A data frame with a row for each of the window's lines: its attributes, its length, its
        observed and expected events, its mean rate, and its shape."""
        posterior = self._posterior
        network, bounds, threshold = self._asked(level, threshold, during)

        def summary(expected: Floats, rates: Floats) -> Floats:
            return np.array(
                [expected.mean(1), *hdi(expected, level), *_rates(rates, level, threshold)]
            )

        lengths, (shapes, attributes) = network.by_segment(network.lengths), network.segments
        whole, is_whole = _as_if_observed(posterior, lengths)
        found = over_segments(whole, bounds, summary)
        if len(unseen := np.flatnonzero(np.isnan(found[3]) & (lengths > 0))):
            bare = without_exposure(posterior, network)
            found[3:, unseen] = over_segments(bare, bounds, summary, unseen)[3:]
        # A line that is drawn twice has no events of its own, but it has a rate.
        copies, first = lines_at(posterior.window, np.flatnonzero(lengths == 0))
        found[3:, copies] = found[3:, first]
        ours = {"segment": np.arange(len(shapes)) + 1, "length": lengths}
        ours["observed"] = _observed(posterior, network, bounds).where(is_whole)
        ours |= dict(
            zip(("expected", "expected_low", "expected_high", *_RATES), found, strict=True)
        )
        frame = pd.DataFrame(attributes, range(len(shapes)))
        return with_columns(frame, {**ours, "geometry": shapes}, "attribute")

    def pieces(
        self,
        level: float = 0.95,
        *,
        length: float | None = None,
        threshold: float | None = None,
        during: Any = None,
    ) -> Any:
        """A data frame of short pieces of those lines, each with its mean rate and its shape.

        `length` is the greatest: in metres, or on no map in the coordinates' unit.
        """
        network, bounds, threshold = self._asked(level, threshold, during)
        longest = usual_length(network) if length is None else Outputs.check("piece_length", length)
        pieces, segment = in_pieces(
            network, longest, np.argsort(self._posterior.window.plane or ())
        )
        posterior = without_exposure(self._posterior, pieces)
        found = over_segments(posterior, bounds, lambda _, rates: _rates(rates, level, threshold))
        ours = {"segment": segment + 1, "length": pieces.by_segment(pieces.lengths)}
        ours |= dict(zip(_RATES, found, strict=True))
        return pd.DataFrame({**ours, "geometry": pieces.segments.shapes})

    def _asked(self, level: float, threshold: Any, during: Any) -> tuple[Network, Floats, float]:
        window, asked = self._posterior.window, Outputs(level=level, threshold=threshold)
        if not window.network:
            raise InputError("this fit is not on lines; give lines as its window")
        bounds = read_period(during and [during], window, Reading())
        slack = 1e-6 * (window.high - window.low)
        if ((bounds[:, 0] < window.low - slack) | (bounds[:, 1] > window.high + slack)).any():
            axis = time_axis(window, by_elimination=True) or 0
            span = range_label(window, axis, window.bounds[axis])
            raise InputError(f"during must lie within the fit's time ({span})")
        usual = overall_rate(self._posterior)
        return window.network, bounds, usual if asked.threshold is None else asked.threshold


def _rates(draws: Floats, level: float, threshold: float) -> Floats:
    """A row for each of `_RATES`."""
    means = draws.mean(axis=1)
    return np.array([means, *hdi(draws, level), (draws > threshold).mean(axis=1) + 0 * means])


def _as_if_observed(posterior: Posterior, lengths: Floats) -> tuple[Posterior, Bools]:
    """With exposure where a segment's count is blank; and whether each has no such blank."""
    if not ((zones := posterior.window.zones) and zones.districts):
        return posterior, np.ones(len(lengths), np.bool_)
    people = zones.districts.people
    factors = (
        zones.all_seen().factors if people is None else np.nan_to_num(people) / lengths[:, None]
    )
    window = posterior.window.with_zones(replace(zones, factors=factors))
    return posterior.over(window=window), ((zones.factors > 0) | (factors == 0)).all(axis=(0, 2))


def _observed(posterior: Posterior, network: Network, bounds: Floats) -> Any:
    """Blank where the record does not tell: in a forecast, or if a row's step is not all within."""
    events, count = posterior.events, len(network.segments.shapes)
    others = [axis for axis in range(len(bounds)) if axis not in network.axes]
    (low, high), (start, end) = (it[:, others] for it in events.ends), bounds[others].T
    sliver, is_last = 1e-3 * (high - low), end >= posterior.window.high[others]
    meets = ((high - sliver >= start) & ((low + sliver < end) | is_last)).all(axis=1)
    low, high = (it.clip(*posterior.window.bounds[others].T) for it in (low, high))
    is_cut = meets & ((low + sliver < start) | (high - sliver > end)).any(axis=1)
    segment, is_known = events.districts, np.full(count, not posterior.past)
    if segment is None:
        segment = network.segment[network.nearest(events.points[:, network.axes]).edge]
        steps = np.diff(events.boxes[:, network.axes])[..., 0] * network.scales(network.extent.T)[0]
        is_known &= (steps <= _FINE_STEP * network.snap).all()
    is_known[segment[is_cut]] = False
    sums = sums_by(segment[meets], events.weights[meets], count)
    return pd.Series(sums.astype(np.int64), dtype="Int64").where(is_known)
