"""Estimates by period, and of the change between two: for the whole, for districts or on a grid."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, PathLike, PoissonBartWarning, pd
from poisson_bart.diagnostics.intervals import check_level, hdi
from poisson_bart.domain import Window, check_limit
from poisson_bart.measures.periods import (
    Columns,
    GridInTime,
    Integrals,
    change_summary,
    rate_summary,
    summarised,
)
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.readers import (
    Areas,
    Periods,
    column_names,
    range_label,
    read_periods,
    read_span,
    recorded_step,
    time_axis,
)
from .districts import cut_posterior, predicted_in, shares_in, with_attributes
from .geotiff import write_geotiff
from .tables import points_frame, with_columns
from .unobserved import UNSEEN, reaches_unobserved

_MOST_BANDS = 2**16 - 1


def is_map_in_time(window: Window, by_elimination: bool = False) -> bool:
    plane, axis = window.plane, time_axis(window, by_elimination)
    return window.dimension == 3 and plane is not None and axis not in (None, *plane)


def periods_of(posterior: Posterior, period: Any, ends: Floats | None = None) -> Periods:
    step = recorded_step(posterior.fitted.events, posterior.window)
    return read_periods(period, posterior.window, ends, step)


def ends_of(periods: Periods) -> Periods:
    """The first and the last that are whole, for a change that the user has not named."""
    whole = periods.whole if len(periods.whole) > 1 else range(len(periods.spans))
    if len(whole) < 2:
        raise InputError("a change needs two periods, and the window has one; take shorter ones")
    return periods.take([whole[0], whole[-1]])


def two_periods(change: Any, window: Window) -> Periods:
    pair = change if isinstance(change, list | tuple) else column_names(str(change))
    if len(pair) != 2:
        raise InputError("a change is between two periods, such as 2019,2023")
    before, after = (within_window(read_span(one, window), window) for one in pair)
    return Periods(before.axis, np.r_[before.spans, after.spans], before.labels + after.labels)


def within_window(period: Periods, window: Window) -> Periods:
    """One period, cut to the window."""
    ends = window.bounds[period.axis]
    spans, sliver = period.spans.clip(*ends), 1e-6 * np.ptp(period.spans)
    if np.ptp(spans) <= sliver:
        raise InputError(
            f"the period {period.labels[0]} lies outside the window "
            f"({range_label(window, period.axis, ends)})"
        )
    is_cut = bool(np.abs(spans - period.spans).max() > sliver)
    return Periods(period.axis, spans, (period.labels[0] + " (part)" * is_cut,))


def period_columns(window: Window, periods: Periods, is_forecast: bool) -> dict[str, Any]:
    ends = periods.boxes(window.bounds[None])
    columns = {"period": np.array(periods.labels, object)}
    for name, side in (("start", 0), ("end", 1)):
        columns[name] = points_frame(window, ends[..., side]).iloc[:, periods.axis].array
    return columns | {"forecast": np.full(len(ends), is_forecast)}


def _change_columns(pair: Periods) -> dict[str, Any]:
    return {"before": np.array(pair.labels[:1], object), "after": np.array(pair.labels[1:], object)}


def period_table(posterior: Posterior, periods: Periods, areas: Areas | None, level: float) -> Any:
    """A row for each district and period, the periods running fastest."""
    check_level(level)
    whole = posterior.window.boxes_on([periods.axis], periods.edges[None, [0, -1]])
    if reaches_unobserved(posterior, None, whole):
        text = f"Some periods reach {UNSEEN}. Their rates are estimated all the same."
        warnings.warn(text, PoissonBartWarning, stacklevel=3)

    boxes, shares = (
        periods.boxes(posterior.window.bounds[None]),
        (0.5, (1 - level) / 2, (1 + level) / 2),
    )

    def summary(shape: Any, found: Integrals) -> Columns:
        rates, (low, high) = rate_summary(found, level), hdi(found.expected, level)
        expected = found.expected[0].T.reshape(posterior.chains, posterior.kept, -1)
        counts = predicted_in(posterior, shape, boxes, expected=expected)
        bands = np.quantile(counts, shares, axis=(0, 1), method="inverted_cdf")[:, None]
        predicted = dict(zip(("predicted", "predicted_low", "predicted_high"), bands, strict=True))
        return {"expected": rates.pop("expected"), "low": low, "high": high, **predicted, **rates}

    def of_shape(shape: Any) -> Columns:
        return _in_shape(posterior, shape, periods, partial(summary, shape))

    labels = period_columns(posterior.window, periods, bool(posterior.past))
    return _table(posterior, areas, labels, of_shape)


def change_table(posterior: Posterior, pair: Periods, areas: Areas | None, level: float) -> Any:
    check_level(level)
    of_shape = partial(
        _in_shape, posterior, periods=pair, summary=partial(change_summary, level=level)
    )
    return _table(posterior, areas, _change_columns(pair), of_shape)


def _in_shape(
    posterior: Posterior, shape: Any, periods: Periods, summary: Callable[[Integrals], Columns]
) -> Columns:
    bounds = posterior.window.bounds
    own, bounds = (posterior, bounds) if shape is None else cut_posterior(posterior, shape, bounds)
    if own:
        return summarised(own, bounds[None], periods, summary)
    nothing = np.zeros((1, len(periods.spans), posterior.chains * posterior.kept))
    return summary(Integrals(nothing, nothing * np.nan))


def _table(
    posterior: Posterior,
    areas: Areas | None,
    labels: dict[str, Any],
    of_shape: Callable[[Any], Columns],
) -> Any:
    """A district wholly outside the window is left blank, since the fit says nothing of it."""
    if areas is None:
        return pd.DataFrame(labels | {name: it[0] for name, it in of_shape(None).items()})
    shares = np.round(shares_in(posterior.window, areas), 9)
    found = [of_shape(shape) for shape, share in zip(areas.shapes, shares, strict=True) if share]
    each = len(next(iter(labels.values())))
    district, period = np.divmod(np.arange(len(shares) * each), each)
    ours = {name: values[period] for name, values in labels.items()}
    for name in found[0]:
        ours[name] = np.full(len(district), np.nan)
        ours[name][shares[district] > 0] = np.concatenate([one[name][0] for one in found])
    attributes = areas.attributes or {"district": np.arange(len(shares)) + 1}
    repeated = {
        name: pd.Series(list(it), dtype=object)[district] for name, it in attributes.items()
    }
    return with_attributes(repeated, ours | {"share_in_window": shares[district]})


def counted_districts(window: Window) -> Areas | None:
    """The polygons in which the events were counted, if they were."""
    districts = window.zones and window.zones.districts
    return (
        Areas(list(districts.shapes), districts.attributes, ())
        if districts and not window.network
        else None
    )


def grid_frame(found: GridInTime) -> Any:
    """A row for each cell, at its centre, in each period; the cells running fastest."""
    labels, cells = _labels(found), len(found.grid.boxes)
    period, cell = np.divmod(np.arange(len(next(iter(labels.values()))) * cells), cells)
    places = points_frame(found.window, found.grid.boxes.mean(axis=2)[cell])
    ours = {name: values[period] for name, values in labels.items()}
    ours |= {name: values.T.ravel() for name, values in found.columns.items()}
    return with_columns(places.drop(columns=places.columns[found.periods.axis]), ours)


def _labels(found: GridInTime) -> dict[str, Any]:
    if "ratio" in found.columns:
        return _change_columns(found.periods)
    return period_columns(found.window, found.periods, found.is_forecast)


def write_bands(found: GridInTime, path: PathLike) -> None:
    """A column's bands follow each other, and are named by it and by their periods."""
    unit, labels, units = found.window.rate_unit, _labels(found), dict[str, str]()
    for name in found.columns:
        own = unit if name.startswith("rate") else "events" * (name == "expected")
        units |= {f"{name} {label}".strip(): own for label in labels.get("period", [""])}
    check_limit(len(units), _MOST_BANDS, "bands", "take longer periods")
    bands = np.concatenate([found.images(name) for name in found.columns])[:, ::-1]
    tags: dict[str, Any] = {
        name: labels[name][0] for name in ("before", "after", "forecast") if name in labels
    }
    tags |= {"level": found.level, "rate_unit": unit}
    write_geotiff(path, found.window, found.grid.shape, units, [bands], **tags)
