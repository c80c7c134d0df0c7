"""Counts by district: each one's raw rate, beside its smoothed rate."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from poisson_bart.checks.outcome import few_draws
from poisson_bart.domain import Events, row_weights
from poisson_bart.posterior.posterior import Posterior
from . import style
from .maps import MapPanel, colour_scale, map_figure
from .planes import Plane
from .recorded import areas_of, recorded_panel
from .views import DRAWS


@style.styled
def districts_figure(posterior: Posterior) -> Figure:
    window, plane = posterior.window, Plane(posterior.window)
    raw = recorded_panel(posterior, plane)
    assert raw.areas is not None
    assert window.zones is not None
    count = window.zones.factors.shape[1]
    rates, boxes = np.zeros(count), np.tile(window.bounds, (count, 1, 1))
    rows = Events(boxes.mean(axis=2), None, np.diff(boxes)[..., 0], districts=np.arange(count))
    for kind in posterior.shown:
        own = replace(few_draws(posterior, DRAWS), shown=(kind,)).over(window=window.of_type(kind))
        if not row_weights(rows, own.window).all():
            own = own.all_seen()
        rates += own.mean_rates(rows).mean(axis=(0, 1))
    smoothed = MapPanel(
        "Smoothed rates", plane, areas=areas_of(window, boxes, rows.districts, rates)
    )
    # The smoothed rates alone may differ by so little that their noise would fill the scale.
    usual = raw.areas._replace(values=np.nanquantile(raw.areas.values, [0.1, 0.9]))
    scale = colour_scale([smoothed, replace(raw, areas=usual)])
    return map_figure([raw, smoothed], 1 if plane.shape_ratio < 0.5 else 2, scale)
