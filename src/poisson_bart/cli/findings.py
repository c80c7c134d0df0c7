"""The tables and pictures of a fit's effects, coefficients and relative risks."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from poisson_bart.api.districts import expected_table
from poisson_bart.api.explaining import effects_figure
from poisson_bart.api.grids import grid_estimates
from poisson_bart.api.result import Fit
from poisson_bart.api.risks import risks_by_district, risks_in
from poisson_bart.api.tables import with_columns
from poisson_bart.measures.risk import Risk, against_one, of_type
from poisson_bart.options.outputs import Outputs
from poisson_bart.posterior.dependence import variables_of
from poisson_bart.readers import Areas
from .outputs import with_unit

TABLES = (
    *("importance", "effects", "coefficients", "risk_importance", "risk_effects"),
    *("intensity_by_type", "relative_risk", "relative_risk_by_district", "expected_by_district"),
)
PICTURES = (
    "importance",
    "effects",
    "risk_importance",
    "risk_effects",
    "relative_risk",
    "risk_exceedance",
)
# A file's name, and its frames, its figure, its bands, its fit, or a layer's name and frame.
Found = Iterator[tuple[str, Any]]


def findings(result: Fit, outputs: Outputs, areas: Areas | None) -> Found:
    """Risks are against the type in `outputs`, or else the commonest."""
    posterior, level = result._posterior, outputs.level
    others, base = against_one(posterior, outputs.against) if len(result.types) > 1 else ([], "")
    pairs = [{"type": name, "against": base} for name in others]
    if posterior.support.variables:
        yield from _effects(result, level, [{}], "")
        yield from _effects(result, level, pairs, "risk_") if pairs else ()
    if any(one.terms for one in posterior.support.partitions):
        each: list[dict[str, Any]] = [
            *pairs,
            *({"type": name, "against": None} for name in result.types),
        ]
        frames = [(_with_ratios(result.coefficients(level, **it)), it) for it in each or [{}]]
        yield "coefficients.csv", _stacked(frames)
    if areas:
        yield (
            "expected_by_district.csv",
            [expected_table(posterior, areas, posterior.window.bounds, level)],
        )
    if pairs:
        yield from _risks(result, outputs, pairs, areas)


def segment_files(result: Fit, outputs: Outputs) -> Found:
    """Of a fit on lines. The call does the sums, and may do so in another thread."""
    if not (window := result._posterior.window).network:
        return iter(())
    table = with_unit(result.segments(outputs.level, threshold=outputs.threshold), window)
    files = {"segments.csv": [table.drop(columns="geometry")], "segments.gpkg": ("segments", table)}
    return iter(files.items())


def piece_files(result: Fit, outputs: Outputs) -> Found:
    if (window := result._posterior.window).network:
        pieces = result.pieces(
            outputs.level, length=outputs.piece_length, threshold=outputs.threshold
        )
        yield "intensity.gpkg", ("pieces", with_unit(pieces, window))


def _effects(result: Fit, level: float, whose: list[dict[str, str]], prefix: str) -> Found:
    """The pictures are of the first of these. They come from the tables, which take a while."""
    from poisson_bart.plots.effects import importance_figure

    posterior = result._posterior
    ranked = [(result.importance(level, **it), it) for it in whose]
    effects = [
        ({k: result.effect(k, level, **it) for k in variables_of(posterior)}, it) for it in whose
    ]
    yield f"{prefix}importance.csv", _stacked([(one.reset_index(), it) for one, it in ranked])
    yield (
        f"{prefix}effects.csv",
        _stacked(
            [
                (frame.set_axis(["value", *frame.columns[1:]], axis=1), it | {"name": name})
                for own, it in effects
                for name, frame in own.items()
            ]
        ),
    )
    what = "relative risk" if prefix else "rate"
    yield f"{prefix}importance.png", importance_figure(ranked[0][0], what)
    yield (
        f"{prefix}effects.png",
        effects_figure(posterior, ranked[0][0].index, effects[0][0].__getitem__, what),
    )


def _with_ratios(table: Any) -> Any:
    """The rate ratios, and the class that each contrast is with."""
    table, reference = table.reset_index(), table.attrs["reference"]
    classes = [
        next((it for k, it in reference.items() if name.startswith(f"{k}=")), None)
        for name in table["name"]
    ]
    with np.errstate(over="ignore"):
        ratios = np.exp(table[["estimate", "low", "high"]].to_numpy()).T
    return table.assign(
        ratio=ratios[0], ratio_low=ratios[1], ratio_high=ratios[2], reference=classes
    )


def _risks(
    result: Fit, outputs: Outputs, pairs: list[dict[str, str]], areas: Areas | None
) -> Found:
    from poisson_bart.plots.hot_spots import risk_exceedance_figure
    from poisson_bart.plots.risks import risk_figure

    posterior, level, above = result._posterior, outputs.level, outputs.risk_threshold
    grids = {
        it: grid_estimates(of_type(posterior, it), outputs.resolution, level) for it in result.types
    }
    yield (
        "intensity_by_type.csv",
        _stacked([(it.to_frame(), {"type": k}) for k, it in grids.items()]),
    )
    places, frames, districts = result._space.everywhere(outputs.resolution), [], []
    for pair in sorted(pairs, key=lambda it: result.types.index(it["type"])):
        plain, normalised = (
            Risk(posterior, pair["type"], pair["against"], it) for it in (False, True)
        )
        chances = {"exceedance": normalised.exceedance(places.points, above)}
        frames.append((with_columns(result._risks(plain, places, level), chances), pair))
        if areas:
            districts.append(
                (risks_in(normalised, areas, posterior.window.bounds, level, above), pair)
            )
        elif posterior.events.districts is not None:
            districts.append((risks_by_district(normalised, level, above), pair))
    yield "relative_risk.csv", _stacked(frames)
    yield from [("relative_risk_by_district.csv", _stacked(districts))] if districts else []
    shown = result._pairs(None, outputs.against)
    yield "relative_risk.png", risk_figure(posterior, *shown, level)
    yield "risk_exceedance.png", risk_exceedance_figure(posterior, *shown, above)


def _stacked(labelled: list[tuple[Any, dict[str, Any]]]) -> list[Any]:
    """Frames with the same columns, each led by a column for each of its labels."""
    frames = []
    for frame, labels in labelled:
        frame = with_columns(frame, labels)
        frames.append(frame[[*labels, *frame.columns[: len(frame.columns) - len(labels)]]])
    return frames
