"""Expected events in polygons."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, Ints, PoissonBartWarning, derive_seed, pd
from poisson_bart.diagnostics.intervals import hdi
from poisson_bart.domain import Window, cut_to, shape_of
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.posterior.predictive import predicted_counts
from poisson_bart.readers import Areas, Reading, read_districts
from .tables import with_columns


def cut_posterior(
    posterior: Posterior, shape: Any, bounds: Floats
) -> tuple[Posterior | None, Floats]:
    """The fit within a shape, or None if nothing was observed there; and the bounds around it."""
    window = cut_to(posterior.window, shape, _axes(posterior.window))
    axes, bounds = list(_axes(posterior.window)), bounds.copy()
    around = (
        window.network.bounds if window and window.network else np.reshape(shape.bounds, (2, 2)).T
    )
    bounds[axes] = np.clip(around, *bounds[axes].T[..., None])
    return posterior.over(window=window) if window else None, bounds


def expected_in(posterior: Posterior, shape: Any, bounds: Floats) -> Floats:
    """The (chain, draw) expected events within the bounds, and within the shape if there is one."""
    own, bounds = (posterior, bounds) if shape is None else cut_posterior(posterior, shape, bounds)
    return own.expected_count(bounds) if own else np.zeros((posterior.chains, posterior.kept))


def predicted_in(
    posterior: Posterior, shape: Any, boxes: Floats, seed: int = 0, expected: Floats | None = None
) -> Ints:
    """Likewise, the (chain, draw, box) events that would be seen.

    Each area has random numbers of its own, so that the counts of several can be added up.
    """
    own = posterior if shape is None else cut_posterior(posterior, shape, boxes[0])[0]
    if own is None:
        return np.zeros((posterior.chains, posterior.kept, len(boxes)), np.int64)
    area = boxes.tobytes().hex(), getattr(shape, "wkb_hex", ""), *posterior.shown
    rng = np.random.default_rng(derive_seed(posterior.settings.seed, "predicted", seed, *area))
    return predicted_counts(posterior, own, boxes, rng, expected=expected)


def expected_table(posterior: Posterior, districts: Areas, bounds: Floats, level: float) -> Any:
    """The expected events in each, with an interval."""

    def of_shape(shape: Any) -> Any:
        draws = expected_in(posterior, shape, bounds).ravel()
        return draws.mean(), *hdi(draws, level)

    return district_table(posterior, districts, bounds, ("expected", "low", "high"), of_shape)


def district_table(
    posterior: Posterior,
    districts: Areas,
    bounds: Floats,
    names: Sequence[str],
    of_shape: Callable[[Any], Any],
) -> Any:
    """The districts' attributes, the estimates of these names, and their share in the window.

    A district wholly outside the window is left blank, since the fit says nothing of it.
    """
    window, rows = posterior.window, np.full((len(districts.shapes), len(names) + 1), np.nan)
    if (np.minimum(bounds[:, 1], window.high) <= np.maximum(bounds[:, 0], window.low)).any():
        raise InputError(
            f"--during lies outside the window ({window.description}), where the fit says nothing"
        )
    common = shares_in(window, districts)
    for row, shape, share in zip(rows, districts.shapes, common, strict=True):
        row[:-1], row[-1] = of_shape(shape) if share else np.nan, round(share, 9)
    ours = dict(zip((*names, "share_in_window"), rows.T, strict=True))
    return with_attributes(districts.attributes, ours)


def shares_in(window: Window, districts: Areas) -> list[float]:
    """Of each one's area; on a network, within the lines' convex hull. Some must have a share."""
    observed = shape_of(window, _axes(window))
    shares = [it.area and it.intersection(observed).area / it.area for it in districts.shapes]
    if not any(shares):
        raise InputError(
            f"no district meets the window ({window.description}); are they in one projection?"
        )
    return shares


def warn_of_parts(shares: Any) -> None:
    if partly := int(np.less(shares, 0.999).sum()):
        text = (
            f"Districts not wholly in the window: {partly:,} of {len(shares):,}. Only the part "
            "inside is counted (see share_in_window), and one with none is left blank."
        )
        warnings.warn(text, PoissonBartWarning, stacklevel=2)


def with_attributes(attributes: Mapping[str, Any], ours: Mapping[str, Any]) -> Any:
    """Districts with no attributes are numbered."""
    theirs = {name: pd.Series(list(it), dtype=object) for name, it in attributes.items()}
    frame = pd.DataFrame(theirs or {"district": np.arange(len(next(iter(ours.values())))) + 1})
    return with_columns(frame, ours, "attribute")


def _axes(window: Window) -> tuple[int, int]:
    assert window.plane is not None
    return min(window.plane), max(window.plane)


def districts_of(
    source: Any, window: Window, events: Floats, reading: Reading | None = None
) -> Areas:
    if (areas := read_districts(source, window, events, reading or Reading())) is None:
        name = f"{source}: " * isinstance(source, str | Path)
        raise InputError(f"{name}districts must be a GIS file of polygons")
    return areas
