"""How large a zone of raised risk must be for the map to find it."""

import numpy as np
import shapely

from benchmarks.cases import Options, seed_for
from benchmarks.page import Section
from benchmarks.parts.covariates import quiet_fit
from benchmarks.parts.risks import CONTROLS, SQUARE, cases_and_controls, people, zone_holding

PATTERNS, BUDGET, CASES = 10, 10, 200
# Each zone's risk, and the cases that it is expected to hold.
ZONES = ((5, 10), (5, 20), (5, 40), (2, 40), (2, 80))


def _row(options: Options, risk: int, held: int) -> list[str]:
    found = []
    for pattern in range(count := 2 if options.quick else PATTERNS):
        rng = np.random.default_rng(seed_for("zones", risk, held, pattern))
        zone = zone_holding(held / CASES, risk, rng)
        events = cases_and_controls(
            lambda x, y, zone=zone: np.log(risk) * shapely.contains_xy(zone, x, y), rng, CASES
        )
        fit = quiet_fit(options, events, SQUARE, types="type", budget=BUDGET)
        homes = people(20_000, rng)
        inside = shapely.contains_xy(zone, *homes.T)
        within, others = (
            fit.relative_risk("case", "control", homes[it][:300], normalised=True, threshold=1)
            for it in (inside, ~inside)
        )
        ratio = within["relative_risk"].median() / others["relative_risk"].median()
        evidence = fit.risk_variation("case", "control")["evidence"]
        found.append((within["exceedance"].max() >= 0.95, evidence >= 0.95, ratio))
    marked, clear, ratios = np.transpose(found)
    counts = (f"{it.sum():.0f} of {count}" for it in (marked, clear))
    return [str(risk), str(held), *counts, f"{np.median(ratios):.1f}"]


def measure(options: Options) -> Section:
    method = (
        f"About {CASES} cases and {CONTROLS} controls in [made-up towns](#risk-maps), with a disc "
        f"of raised risk that the fit is not told of, on {PATTERNS} patterns each, with "
        f"`budget={BUDGET}`. The disc is marked if the chance of a risk above average is 0.95 or "
        "more somewhere in it. The last column is the median, over the patterns, of the map's "
        "median risk at homes inside over that at homes outside."
    )
    header = ["Risk", "Cases in the disc", "Marked", "Clear evidence", "Risk on the map"]
    return Section("Zones of raised risk", method, header, [_row(options, *it) for it in ZONES])
