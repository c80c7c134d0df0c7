"""The sections of a fit's page on risks, rate ratios and effects."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from poisson_bart.readers import counted
from .sections import Picture, Section

CLEAR = 0.95  # evidence that a risk varies


def risk_sections(
    summary: Mapping[str, Any], percent: str, pngs: Mapping[str, bytes]
) -> list[Section]:
    """The risk, where it is raised, and with covariates their effects on it. None with no types."""
    if not (risks := summary.get("risks")):
        return []
    text = (
        "The relative risk is the rate of one type over that of another. Look at where it is "
        "higher and lower: its general level reflects how many of each type were recorded, for the "
        "exposure that each had."
    )
    caveat = (
        "The map shrinks a small zone of raised risk towards none, and its intervals there can "
        "miss the truth. So a flat map does not clear a suspected source. To test one, give its "
        "zone or the distance to it as a covariate, and name that in linear (--linear)."
    )
    caption = f"The relative risk: its posterior median and its {percent} interval."
    caption += " The middle of the scale is the ratio of the two average rates."
    facts = [(name, counted(one["events"], "event")) for name, one in summary["types"].items()]
    verdicts = [_verdict(name, one, percent) for name, one in risks.items()]
    raised = (
        "Within the solid contour the chance is 0.95 or more, and within the dashed one 0.8. Each "
        "chance is for one point alone, so some raised places among many will be false."
    )
    sections = [
        Section(
            "Relative risk",
            [*verdicts, text, caveat],
            [Picture(pngs["relative_risk"], caption)],
            facts=facts,
        ),
        Section("Where the risk is raised", [], [Picture(pngs["risk_exceedance"], raised)]),
    ]
    name, first = next(iter(risks.items()))
    whose = f"the risk of {name} against {first['against']}"
    return sections + ([effect_section(percent, pngs, whose)] if "risk_effects" in pngs else [])


def _verdict(name: str, facts: Mapping[str, Any], percent: str) -> str:
    low, middle, high = (
        math.exp(min(it, 700)) for it in sorted([facts["log_sd"], *facts["log_sd_interval"]])
    )
    evidence = min(math.floor(100 * facts["evidence"]) / 100, 0.99)
    return (
        f"There is {'clear' if evidence >= CLEAR else 'no clear'} evidence that the risk of {name} "
        f"against {facts['against']} varies: {evidence:.2f}{' or more' * (evidence == 0.99)} on a "
        f"scale of 0 to 1, where {CLEAR} is clear. At a typical event it differs from the usual "
        f"risk by a factor of {middle:.2f} ({percent} interval {low:.2f} to {high:.2f})."
    )


def ratio_section(terms: Sequence[Mapping[str, Any]], percent: str) -> Section:
    """Of the rows of coefficients.csv."""
    text = (
        "Each is the factor for a higher value of that covariate, or for a class against the "
        "commonest, when all else in the model is held. A ratio of 1 is no effect. "
        "coefficients.csv has their logs, for one unit."
    )
    has_types = "type" in terms[0]
    rows = [[*["Of"] * has_types, "Covariate", "For", "Ratio", f"{percent} interval"]]
    for term in terms:
        logs, step = [term[key] for key in ("estimate", "low", "high")], 1.0
        if not isinstance(term["reference"], str):
            # So that a ratio for each metre does not read as 1.000.
            size = max(
                abs(it[key])
                for it in terms
                if it["name"] == term["name"]
                for key in ("low", "high")
            )
            step = 10.0 ** math.floor(math.log10(1 / size)) if 0 < size < 0.01 or size > 30 else 1.0
        change = (
            f"against {term['reference']}"
            if isinstance(term["reference"], str)
            else f"{step:,.10g} more"
        )
        ratio, low, high = (f"{math.exp(min(step * it, 700)):#.4g}".rstrip(".") for it in logs)
        whose = (
            f"risk of {term['type']} against {term['against']}"
            if term.get("against")
            else f"rate of {term.get('type')}"
        )
        rows.append([*[whose] * has_types, term["name"], change, ratio, f"{low} to {high}"])
    return Section("Rate ratios", [text], table=rows)


def effect_section(percent: str, pngs: Mapping[str, bytes], risk: str = "") -> Section:
    """Those on the rate, or on this risk."""
    text = (
        "These are associations, not causes. Covariates that vary together can stand in for each "
        "other, and place can stand in for any of them. A weak effect, or one in a small zone, is "
        "shrunk towards none unless the covariate is named in linear (--linear)."
    )
    matters = f"How much each variable matters, with its {percent} interval."
    prefix = "risk_" * bool(risk)
    effects = (
        f"The factor by which each multiplies {risk or 'the rate'} when the others are held as "
        f"they are, with its {percent} interval. A factor of 1 is no effect."
    )
    pictures = [
        Picture(pngs[f"{prefix}importance"], matters),
        Picture(pngs[f"{prefix}effects"], effects),
    ]
    return Section("Effects on the risk" if risk else "Effects", [text], pictures)
