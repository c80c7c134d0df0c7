"""Expected events in polygons."""

from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, pd
from poisson_bart.diagnostics.intervals import hdi
from poisson_bart.domain import Window, cut_to, shape_of
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.readers import Areas
from .tables import with_columns


def expected_in(posterior: Posterior, shape: Any, bounds: Floats) -> Floats:
    """The (chain, draw) expected events within the bounds, and within the shape if there is one."""
    if shape is None:
        return posterior.expected_count(bounds)
    window = cut_to(posterior.window, shape, _axes(posterior.window))
    if window is None:
        return np.zeros((posterior.chains, posterior.kept))
    # Only the shape's surroundings need be looked at.
    axes, bounds = list(_axes(window)), bounds.copy()
    bounds[axes] = np.clip(np.reshape(shape.bounds, (2, 2)).T, *bounds[axes].T[..., None])
    return posterior.over(window=window).expected_count(bounds)


def district_table(posterior: Posterior, districts: Areas, bounds: Floats, level: float) -> Any:
    """The districts' attributes, expected events with an interval, and share in the window.

    A district wholly outside the window is left blank, since the fit says nothing of it.
    """
    window, rows = posterior.window, np.full((len(districts.shapes), 4), np.nan)
    if (np.minimum(bounds[:, 1], window.high) <= np.maximum(bounds[:, 0], window.low)).any():
        raise InputError(
            f"--during lies outside the window ({window.description}), where the fit says nothing"
        )
    observed = shape_of(window, _axes(window))
    for row, shape in zip(rows, districts.shapes, strict=True):
        row[3] = shape.area and round(shape.intersection(observed).area / shape.area, 9)
        if shape.area and shape.intersection(observed).area > 0:
            draws = expected_in(posterior, shape, bounds).ravel()
            row[:3] = draws.mean(), *hdi(draws, level)
    if np.isnan(rows[:, 0]).all():
        raise InputError(
            f"no district meets the window ({window.description}); are they in one projection?"
        )
    ours = dict(zip(("expected", "low", "high", "share_in_window"), rows.T, strict=True))
    theirs = {name: pd.Series(list(it), dtype=object) for name, it in districts.attributes.items()}
    frame = pd.DataFrame(theirs or {"district": np.arange(len(rows)) + 1})
    return with_columns(frame, ours, "attribute")


def _axes(window: Window) -> tuple[int, int]:
    assert window.plane is not None
    return min(window.plane), max(window.plane)
