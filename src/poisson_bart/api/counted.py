"""The districts in which events were counted, with what the fit says of each."""

from typing import Any

import numpy as np

from poisson_bart.base import InputError, pd, sums_by
from poisson_bart.diagnostics.intervals import check_level, hdi
from poisson_bart.domain import district_cells, district_rows, row_weights
from poisson_bart.posterior.posterior import Posterior
from .tables import points_frame, with_columns


def districts_frame(posterior: Posterior, level: float) -> Any:
    """A row for each type, district and period, with the shapes under `geometry`."""
    check_level(level)
    zones = posterior.window.zones
    if not (zones and zones.districts):
        raise InputError("this fit is not of counts by district; use expected_count for an area")
    rows, frames = district_rows(posterior.window), []
    attributes = (
        pd.DataFrame(zones.districts.attributes).iloc[rows.districts].reset_index(drop=True)
    )
    for kind in posterior.shown:
        ours: dict[str, Any] = {"type": posterior.type_names[kind]} if posterior.type_names else {}
        if zones.time is not None:
            name, ends = (
                posterior.window.names[zones.time],
                {"start": rows.ends[0], "end": rows.ends[1]},
            )
            ours |= {key: points_frame(posterior.window, at)[name] for key, at in ends.items()}
        ours |= _estimates(posterior.of_type(kind) if posterior.type_names else posterior, level)
        ours["geometry"] = zones.districts.shapes[rows.districts]
        frames.append(with_columns(attributes, ours, "attribute"))
    return pd.concat(frames, ignore_index=True)


def _estimates(posterior: Posterior, level: float) -> dict[str, Any]:
    """Of one type. A district that was not observed has a rate all the same."""
    window, events = posterior.window, posterior.events
    assert window.zones is not None
    assert window.zones.districts is not None
    rows, people, zones = district_rows(window), window.zones.districts.people, window.zones
    anywhere, rates = posterior.all_seen(), np.empty((3, len(rows.points)))
    for part in posterior.slices(len(rows.points)):
        draws = anywhere.mean_rates(rows.take(np.arange(part.start, part.stop)))
        draws = draws.reshape(-1, draws.shape[-1])
        rates[:, part] = draws.mean(axis=0), *hdi(draws.T, level)
    if people is None:
        exposure = row_weights(rows, anywhere.window) * window.replicates
    else:
        lengths = 1 if zones.edges is None else np.diff(zones.edges)
        exposure = (people[0] * lengths).ravel() * window.replicates
    observed, seen = np.zeros(len(exposure)), np.zeros(len(exposure), np.bool_)
    if not posterior.past:
        observed = sums_by(district_cells(events, window), events.weights, len(exposure))
        seen = (zones.factors[0].ravel() > 0) | (exposure == 0)
    return {
        "observed": pd.Series(observed.astype(np.int64), dtype="Int64").where(seen),
        **dict(zip(("expected", "expected_low", "expected_high"), rates * exposure, strict=True)),
        "exposure": exposure,
        **dict(zip(("rate", "low", "high"), rates, strict=True)),
    }
