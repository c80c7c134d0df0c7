"""The tables that a fit with covariates or types has beside its estimates."""

from collections.abc import Iterator
from typing import Any

from poisson_bart.api.explaining import all_effects, importance_frame, risk_frame
from poisson_bart.api.grids import grid_estimates, grid_points
from poisson_bart.measures.effects import covariates_of
from poisson_bart.measures.risk import commonest_type, of_type, types_of
from poisson_bart.posterior.posterior import Posterior

FINDINGS = ("importance.csv", "effects.csv", "intensity_by_type.csv", "relative_risk.csv")


def findings(
    posterior: Posterior, level: float, resolution: int | None = None, against: str | None = None
) -> Iterator[tuple[str, list[Any]]]:
    """Each file's name and its frames, which have the same columns.

    The risks are relative to the type `against`, or else to the commonest.
    """
    importance, effects, by_type, risks = FINDINGS
    if covariates_of(posterior):
        yield importance, [importance_frame(posterior, level).reset_index()]
        yield effects, all_effects(posterior, level)
    if len(types := types_of(posterior)) < 2:
        return
    grids = (grid_estimates(of_type(posterior, name), resolution, level) for name in types)
    frames = [_led_by(it.to_frame(), type=name) for name, it in zip(types, grids, strict=True)]
    yield by_type, frames
    (base,) = types_of(of_type(posterior, against or commonest_type(posterior)))
    points = grid_points(posterior, resolution)[2]
    frames = [
        _led_by(risk_frame(posterior, name, base, points, level), type=name, against=base)
        for name in types
        if name != base
    ]
    yield risks, frames


def _led_by(frame: Any, **labels: str) -> Any:
    frame = frame.rename(columns={name: f"{name} (coordinate)" for name in labels})
    return frame.assign(**labels)[[*labels, *frame.columns]]
