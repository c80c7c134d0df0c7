"""A fit's draws in ArviZ's format."""

from dataclasses import replace
from typing import Any

from poisson_bart.base import Floats, PoissonBartError
from poisson_bart.domain import Window
from poisson_bart.posterior.coefficients import coefficient_draws
from poisson_bart.posterior.posterior import Posterior


def to_arviz(posterior: Posterior, points: Floats, window: Window | None) -> Any:
    """The intensity at the points, the expected events, and the prior's sampled parameters."""
    try:
        import arviz
    except ImportError:
        raise PoissonBartError("this needs ArviZ: pip install 'poisson-bart[arviz]'") from None

    events = posterior.events
    counts = {} if events.counts is None else {"event_count": events.counts}
    groups: dict[str, Any] = {
        "posterior": {
            "intensity": posterior.draws(points),
            **({"expected_events": posterior.expected_count()} if window else {}),
            **posterior.parameters(),
            **_coefficients(posterior),
        },
        "sample_stats": {"leaves_per_tree": posterior.leaves().mean(axis=-1)},
        "observed_data": {
            "events": events.points,
            **counts,
            **_dates(window, "event", events.points),
        },
        "constant_data": {"points": points, **_dates(window, "point", points)},
    }
    dims = {"intensity": ["point"], "events": ["event", "axis"], "points": ["point", "axis"]}
    for name in (*groups["observed_data"], *groups["constant_data"]):
        dims.setdefault(name, [name.partition("_")[0]])
    labels: dict[str, Any] = {"coords": {"axis": list(posterior.support.names)}, "dims": dims}
    if int(arviz.__version__.split(".")[0]) < 1:
        return arviz.from_dict(**groups, **labels)
    return arviz.from_dict(groups, **labels)


def _coefficients(posterior: Posterior) -> dict[str, Floats]:
    found = {}
    for kind in posterior.shown:
        whose = f"{posterior.type_names[kind]}, " if posterior.type_names else ""
        for name, draws in coefficient_draws(replace(posterior, shown=(kind,))).items():
            found[f"coefficient[{whose}{name}]".replace("/", "_")] = draws
    return found


def _dates(window: Window | None, kind: str, points: Floats) -> dict[str, Any]:
    """Each time axis as date-times, since the matrix of coordinates can hold only numbers."""
    axes = zip(window.names, window.times, points.T, strict=True) if window else ()
    return {
        f"{kind}_{name.replace('/', '_')}": time.to_datetimes(values)
        for name, time, values in axes
        if time
    }
