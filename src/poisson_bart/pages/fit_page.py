"""The page of one fit, in plain words."""

from collections.abc import Mapping, Sequence
from typing import Any

from poisson_bart.base import PathLike
from poisson_bart.checks.outcome import Outcome
from poisson_bart.domain import Window
from poisson_bart.readers import counted
from .findings import effect_section, ratio_section, risk_sections
from .over_time import Tables, time_sections
from .sections import Picture, Section
from .writing import TEMPLATES, write_html


def write_fit_page(
    path: PathLike,
    source: str,
    window: Window | None,
    summary: Mapping[str, Any],
    outcomes: Sequence[Outcome],
    pngs: Mapping[str, bytes],
    tables: Tables,
) -> None:
    """`summary` is that of summary.json."""
    terms = [row for one in tables.get("coefficients.csv", ()) for row in one.to_dict("records")]
    convergence, percent = summary["convergence"], f"{100 * summary['level']:g}%"
    warnings = [] if convergence["converged"] else [convergence["message"]]
    warnings += [f"{one.name}: {one.message}" for one in outcomes if one.passed is False]
    risks = risk_sections(summary, percent, pngs)
    ratios = [ratio_section(terms, percent)] if terms else []
    rates = (
        [_rate(window, summary, percent, pngs["intensity"], "period_map.csv" in tables)]
        if "intensity" in pngs
        else []
    )
    rates += time_sections(tables, percent, pngs)
    rates += [_hot_spots(pngs["hot_spots"])] if "hot_spots" in pngs else []
    rates += [_districts(pngs["districts"])] if "districts" in pngs else []
    sections = [*risks[:2], *ratios, *risks[2:], *rates] if risks else [*rates, *ratios]
    sections += [effect_section(percent, pngs)] if "effects" in pngs else []
    sections += [_checks(outcomes, pngs.get("checks"))] if window else []
    sections += [_convergence(convergence), _data(summary, window)]
    title = f"The rate of events in {source}" if window else f"The relative rate of {source}"
    title = f"The relative risk and the rate of events in {source}" if risks else title
    values = {"title": title, "warnings": warnings, "opening": _opening(summary, percent)}
    write_html(path, TEMPLATES / "fit.html", {**values, "sections": sections})


def _opening(summary: Mapping[str, Any], percent: str) -> str:
    if "background" in summary:
        return (
            f"The fit rests on {counted(summary['events'], 'presence')} and a background of "
            f"{counted(summary['background'], 'row')}. Rates are in {summary['rate_unit']}. They "
            "are rates of records, so they also show where people looked."
        )
    low, high = summary["expected_events_interval"]
    interval = "" if low is None else f" ({percent} interval {low:,.1f} to {high:,.1f})"
    return (
        f"The fit rests on {counted(summary['events'], 'event')}. Over the same window it expects "
        f"{summary['expected_events']:,.1f}{interval}. Rates are in {summary['rate_unit']}."
    )


def _rate(
    window: Window | None, summary: Mapping[str, Any], percent: str, png: bytes, by_period: bool
) -> Section:
    caption = {
        1: f"The estimated rate, in its {percent} interval, and the recorded events.",
        2: f"What was recorded, the estimated rate, and the two ends of its {percent} interval.",
    }.get(
        window.dimension if window else 2,
        f"Above: the expected events along each axis, in their {percent} interval. "
        "Below: the estimated rate in three slices.",
    )
    text = (
        "The estimate is the posterior mean. Given the model, the rate at any one point lies in "
        f"its interval with a chance of {percent}. Trust a feature that shows at both ends of the "
        "interval; where the ends are far apart, the events say little."
    )
    if window and window.network:
        caption = (
            f"The estimated rate; what was recorded; and the ends of the rate's {percent} interval."
        )
    if by_period:
        caption = (
            f"The expected events over time, in their {percent} interval; and a map of each period."
        )
        text = (
            "Each map holds the posterior mean of the rate over the whole of its period. "
            "period_map.csv has the intervals, and expected events that add up to the total."
        )
    if window and window.network:
        text += (
            " Places are close if they are so on the map, however far apart along the lines. "
            "segments.csv has each line's expected events, and intensity.gpkg short pieces."
        )
    more = [*_variation(summary, percent), *extra_variation(summary)] if window else []
    if "risks" in summary:
        more.append(
            "This is the sum of all types. Of cases and controls, it shows where people live."
        )
    return Section("The rate", [text, *more], [Picture(png, caption)])


def _variation(summary: Mapping[str, Any], percent: str) -> list[str]:
    smooth, (low, high) = (summary["variation"][key] for key in ("smooth", "smooth_interval"))
    if not (summary["settings"]["smooth"] and summary["settings"]["trees"]) or low is None:
        return []
    with_curves = ", counting the covariates' curves and linear terms" * bool(summary["covariates"])
    return [
        f"Of the variation in the log of the rate, {smooth:.0%} is smooth ({percent} interval "
        f"{low:.0%} to {high:.0%}){with_curves}, and the rest is steps."
    ]


def extra_variation(summary: Mapping[str, Any]) -> list[str]:
    """A sentence on how much more the events vary than those of a Poisson process, if learned."""
    if not (found := summary.get("overdispersion")):
        return []
    ratio = f"{found['variance_ratio']:,.2f} times as much as Poisson counts"
    if found["kind"] == "repeats":
        return [
            f"There are {found['events_per_place']:,.2f} events to a place, so counts vary "
            f"{ratio}. The intervals allow for that."
        ]
    low, high = found["sd_interval"]
    interval = (
        "" if low is None else f" ({100 * summary['level']:g}% interval {low:.1%} to {high:.1%})"
    )
    return [
        f"Beyond chance, each count strays from the rate by about {found['sd']:.1%}{interval}, so "
        f"an average one varies {ratio}. The rate leaves that out, and its intervals allow for it."
    ]


def _hot_spots(png: bytes) -> Section:
    text = (
        "Where the chance is 0.95 or more, the rate is very probably above the threshold; where it "
        "is 0.05 or less, very probably below. Unless you set a threshold, it is the average rate "
        "over the window."
    )
    caption = "Each chance is for one point alone, so some hot spots among many will be false."
    return Section("Hot spots", [text], [Picture(png, caption)])


def _districts(png: bytes) -> Section:
    text = (
        "A district's smoothed rate is the mean of the map over it, and is steadier than its own "
        "count where that is small. Detail within a district comes from its neighbours and any "
        "covariates, not from its own events. districts.csv has the numbers and their intervals."
    )
    return Section(
        "Districts", [text], [Picture(png, "Each district's rate, over all its periods.")]
    )


def _checks(outcomes: Sequence[Outcome], png: bytes | None) -> Section:
    text = (
        "The model takes events to be independent, given the rate. These checks can show that they "
        "are not, but passing is no proof: a flexible rate absorbs most clustering."
    )
    caption = "Most residuals should lie between -2 and 2, and a curve should stay near its band."
    return Section("Does the model fit?", [text], [Picture(png, caption)] if png else [], outcomes)


def _convergence(convergence: Mapping[str, Any]) -> Section:
    text = (
        "The estimates are averages over random chains, which should agree. R-hat is near 1 when "
        "they do, and the effective draws count the independent draws that they are worth. The "
        "figures are the worst among the rates, the risks and the effects that this fit reports."
    )
    return Section("Convergence", [convergence["message"], text])


def _window_facts(window: Window, summary: Mapping[str, Any]) -> list[tuple[str, str]]:
    exposure = summary["window"]["exposure"]
    return [
        ("Window", window.description),
        *([("Lines", _lines(summary["window"]["region"], window))] if window.network else []),
        *([("Exposure", f"varies with {', '.join(exposure)}")] if exposure else []),
        *([("Replicates", f"{window.replicates:g}")] if window.replicates != 1 else []),
    ]


def _lines(facts: Mapping[str, Any], window: Window) -> str:
    unit = window.network and window.network.length_unit
    return f"{counted(facts['segments'], 'segment')}, {facts['length']:,.6g} {unit or 'units'} long"


def _data(summary: Mapping[str, Any], window: Window | None) -> Section:
    settings = summary["settings"]
    facts = [
        *(_window_facts(window, summary) if window else ()),
        ("Settings", ", ".join(f"{k} {v}" for k, v in settings.items() if v is not None)),
        ("Made by", f"poisson-bart {summary['version']}"),
    ]
    nothing = [] if summary["notes"] else ["Nothing was assumed or left out in reading the data."]
    return Section("Notes on the data", nothing, bullets=summary["notes"], facts=facts)
