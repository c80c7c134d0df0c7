"""The facts of a fit, as plain values that JSON can hold."""

from dataclasses import asdict
from typing import Any

import numpy as np

import poisson_bart
from poisson_bart.api.convergence import Convergence
from poisson_bart.base.arrays import Floats
from poisson_bart.diagnostics.intervals import hdi
from poisson_bart.domain.window import Window
from poisson_bart.measures.effects import covariates_of
from poisson_bart.measures.risk import of_type, types_of
from poisson_bart.measures.trees import root_shares, rules_per_tree
from poisson_bart.measures.variation import smooth_share
from poisson_bart.posterior.posterior import Posterior


def summarise_fit(posterior: Posterior, convergence: Convergence, level: float) -> dict[str, Any]:
    """The contents of summary.json; docs/api.md describes the keys."""
    window = posterior.window
    smooth = smooth_share(posterior).ravel()
    rules = rules_per_tree(posterior)
    shares = rules / rules.sum() if rules.any() else rules
    return {
        **_event_facts(posterior, level),
        "level": float(level),
        "rate_unit": window.rate_unit,
        "window": _window_facts(window),
        "covariates": list(covariates_of(posterior)),
        "types": {
            name: _event_facts(of_type(posterior, name), level) for name in types_of(posterior)
        },
        "convergence": convergence._asdict(),
        "variation": {
            "smooth": float(smooth.mean()),
            "steps": 1 - float(smooth.mean()),
            "smooth_interval": _interval(smooth, level),
        },
        "dimensions": {
            name: {
                "rule_share": float(share),
                "root_share": float(root),
                "rules_per_tree": float(n),
            }
            for name, share, root, n in zip(
                window.names, shares, root_shares(posterior), rules, strict=True
            )
        },
        "settings": asdict(posterior.settings),
        "notes": list(posterior.notes),
        "version": poisson_bart.__version__,
    }


def _event_facts(posterior: Posterior, level: float) -> dict[str, Any]:
    totals = posterior.expected_count().ravel()
    return {
        "events": posterior.events.total,
        "expected_events": float(totals.mean()),
        "expected_events_interval": _interval(totals, level),
    }


def _interval(draws: Floats, level: float) -> list[float | None]:
    return [None if np.isnan(end) else float(end) for end in hdi(draws, level)]


def _window_facts(window: Window) -> dict[str, Any]:
    volume, region = window.box_volume, None
    exposure = None if window.exposure and window.exposure.implied else window.exposure
    if window.region:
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
        "exposure": exposure and [window.names[axis] for axis in exposure.axes],
        "crs": window.ground and window.ground.crs,
        "replicates": window.replicates,
    }
