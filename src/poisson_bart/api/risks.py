"""Relative risks as tables: at points, in polygons, and as a whole."""

from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.diagnostics.intervals import band_of, check_level
from poisson_bart.domain import Events, box_weights
from poisson_bart.measures.risk import Risk, types_of
from poisson_bart.readers import Areas
from .districts import cut_posterior, district_table, with_attributes

RISK_COLUMNS = ("relative_risk", "low", "high")


def risk_names(threshold: float | None) -> list[str]:
    return [*RISK_COLUMNS, *["exceedance"] * (threshold is not None)]


def risk_summary(risks: Floats, level: float, threshold: float | None) -> Floats:
    """A row for each of `risk_names`, from (place, draw) risks."""
    check_level(level)
    chances = [] if threshold is None else [(risks > threshold).mean(axis=1)]
    return np.array([*band_of(risks, level), *chances])


def risks_in(
    risk: Risk, areas: Areas, bounds: Floats, level: float, threshold: float | None
) -> Any:
    """In each polygon, the ratio of the types' mean rates, each weighted by its own exposure."""

    def of_shape(shape: Any) -> Any:
        rates = []
        for one in risk.pair:
            own, box = cut_posterior(one, shape, bounds)
            if own is None or not (exposure := box_weights(own.window, box[None])[0]) > 0:
                return np.nan
            rates.append(own.expected_count(box).reshape(1, -1) / exposure)
        return risk_summary(risk.ratio(*rates), level, threshold)[:, 0]

    return district_table(risk.posterior, areas, bounds, risk_names(threshold), of_shape)


def risks_by_district(risk: Risk, level: float, threshold: float | None) -> Any:
    """The same in the districts that the events were counted in, over all periods."""
    window = risk.posterior.window
    if not (districts := window.zones and window.zones.districts):
        raise InputError("this fit is not of counts by district")
    boxes, found = np.tile(window.bounds, (count := len(districts.shapes), 1, 1)), []
    rows = Events(boxes.mean(axis=2), None, np.diff(boxes)[..., 0], districts=np.arange(count))
    for part in risk.posterior.slices(count):
        some = rows.take(np.arange(part.start, part.stop))
        rates = (
            one.all_seen().mean_rates(some).reshape(-1, len(some.points)).T for one in risk.pair
        )
        found.append(risk_summary(risk.ratio(*rates), level, threshold))
    columns = dict(zip(risk_names(threshold), np.hstack(found), strict=True))
    return with_attributes(districts.attributes, columns)


def variation_facts(risk: Risk, level: float) -> dict[str, Any]:
    check_level(level)
    ((sd, *ends), evidence), (base,) = risk.variation(level), types_of(risk.pair[1])
    return {
        "against": base,
        "evidence": evidence,
        "log_sd": float(sd),
        "log_sd_interval": [*map(float, ends)],
    }
