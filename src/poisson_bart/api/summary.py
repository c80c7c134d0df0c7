"""The facts of a fit, as plain values that JSON can hold."""

from dataclasses import asdict
from typing import Any

import numpy as np

import poisson_bart
from poisson_bart.base import Floats
from poisson_bart.diagnostics.intervals import hdi
from poisson_bart.domain import Window
from poisson_bart.measures.risk import of_type, types_of
from poisson_bart.measures.variation import root_shares, rules_per_tree, smooth_share
from poisson_bart.posterior.diagnostics import Diagnostics
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.sampler.dispersion import DispersionDraws
from poisson_bart.sampler.field.draws import FieldDraws


def summarise_fit(
    posterior: Posterior, convergence: Diagnostics, level: float, facts: dict[str, Any]
) -> dict[str, Any]:
    """The contents of summary.json, around some `facts`; docs/api.md describes the keys."""
    fields = posterior.find(FieldDraws)
    divergences = fields.divergences if fields else None
    counted = {} if divergences is None else {"divergences": divergences}
    return {
        "events": posterior.events.total,
        "level": float(level),
        **facts,
        "covariates": list(posterior.support.variables),
        "convergence": convergence._asdict() | counted,
        "settings": asdict(posterior.settings),
        "notes": list(posterior.notes),
        "version": poisson_bart.__version__,
    }


def window_facts(posterior: Posterior, level: float) -> dict[str, Any]:
    window = posterior.window
    smooth = smooth_share(posterior).ravel()
    rules = rules_per_tree(posterior)
    shares = rules / rules.sum() if rules.any() else rules
    uses = np.column_stack([shares, root_shares(posterior), rules]).tolist()
    return {
        **_event_facts(posterior, level),
        "window": _of_window(window),
        "forecast": bool(posterior.past),
        "types": {
            name: _event_facts(of_type(posterior, name), level) for name in types_of(posterior)
        },
        "overdispersion": _overdispersion(posterior.fitted, level),
        "variation": {
            "smooth": float(smooth.mean()),
            "steps": 1 - float(smooth.mean()),
            "smooth_interval": _interval(smooth, level),
        },
        "dimensions": {
            name: {"rule_share": share, "root_share": root, "rules_per_tree": each}
            for name, (share, root, each) in zip(window.names, uses, strict=True)
        },
    }


def _overdispersion(posterior: Posterior, level: float) -> dict[str, Any] | None:
    """With types, their mean by events."""
    shown, events = list(posterior.shown), posterior.events
    shares = np.bincount(events.kinds, events.weights, max(shown) + 1)[shown] + 1e-9
    if repeats := posterior.repeats:
        sizes = repeats.sizes
        facts = {"kind": "repeats", "places": len(sizes), "events_per_place": float(sizes.mean())}
        return facts | {"variance_ratio": float((sizes**2.0).sum() / sizes.sum())}
    if not ((dispersion := posterior.find(DispersionDraws)) and (table := posterior.table)):
        return None
    draws = np.average(dispersion.drawn[shown], 0, shares).ravel()
    sd, usual = float(np.median(draws)), table.total / len(table.points)
    facts = {"kind": "counts", "sd": sd, "sd_interval": _interval(draws, level)}
    return facts | {"variance_ratio": 1 + sd**2 * usual}


def _event_facts(posterior: Posterior, level: float) -> dict[str, Any]:
    totals = posterior.expected_count().ravel()
    return {
        "events": posterior.events.total,
        "expected_events": float(totals.mean()),
        "expected_events_interval": _interval(totals, level),
    }


def _interval(draws: Floats, level: float) -> list[float | None]:
    return [None if np.isnan(end) else float(end) for end in hdi(draws, level)]


def _of_window(window: Window) -> dict[str, Any]:
    volume = window.box_volume
    region: dict[str, Any] | None = None
    stated = [*(window.exposure.axes if window.exposure and not window.exposure.implied else ())]
    stated += window.zones.weighted_axes if window.zones and window.zones.unit else ()
    if network := window.network:
        stated += network.axes if network.unit else ()
        volume *= (length := float(network.lengths.sum())) / np.diff(network.bounds).prod()
        region = {"columns": [window.names[axis] for axis in network.axes], "length": length}
        region["segments"] = len(network.segments.shapes)
    elif window.region:
        area = window.region.shape.area
        volume *= area / window.region.shape.envelope.area
        region = {"columns": [window.names[axis] for axis in window.region.axes], "area": area}
    return {
        "columns": list(window.names),
        "bounds": [
            window.to_text(axis, ends) if window.times[axis] else ends.tolist()
            for axis, ends in enumerate(window.bounds)
        ],
        "volume": volume,
        "region": region,
        "exposure": [window.names[axis] for axis in sorted(set(stated))] or None,
        "districts": len(districts.shapes)
        if (districts := window.zones and window.zones.districts)
        else None,
        "crs": window.crs,
        "replicates": window.replicates,
    }
