"""Linear terms: against spatstat's ppm, and how often their intervals hold the truth."""

from typing import Any

import numpy as np
import shapely
from scipy import stats

from benchmarks.cases import ROOT, Options, seed_for
from benchmarks.page import Section
from benchmarks.parts.covariates import events_from, landscape, quiet_fit
from benchmarks.parts.risks import CASES, CONTROLS, SQUARE, cases_and_controls, zone_holding
from benchmarks.parts.slopes import EVENTS, HIDDEN, PIXELS, SLOPE

PATTERNS, SEEDS, BUDGET, RISK, IN_ZONE = 40, 5, 15, 5.0, 10
# Estimates and standard errors of ppm(bei ~ elev + grad).
PPM = {"elev": (0.02147, 0.00229), "grad": (5.851, 0.256)}


def _beside_a_hidden_effect(options: Options, pattern: int) -> Any:
    rng = np.random.default_rng(seed_for("terms", "slope", pattern))
    rasters = landscape(PIXELS, 1, rng)[0]
    rate = np.exp(SLOPE * rasters["height"].to_numpy() + HIDDEN * rasters["useless_0"].to_numpy())
    how = {"columns": "x,y", "covariates": {"height": rasters["height"]}, "linear": "height"}
    events = events_from(rate / rate.mean(), EVENTS, rng)
    return quiet_fit(options, events, SQUARE, budget=BUDGET, **how).coefficients()


def _in_a_zone(options: Options, pattern: int) -> Any:
    rng = np.random.default_rng(seed_for("terms", "zone", pattern))
    zone = zone_holding(IN_ZONE / CASES, RISK, rng)
    events = cases_and_controls(lambda x, y: np.log(RISK) * shapely.contains_xy(zone, x, y), rng)
    how = {"types": "type", "covariates": {"zone": zone}, "linear": "zone", "budget": BUDGET}
    return quiet_fit(options, events, SQUARE, **how).coefficients(type="case", against="control")


def _row(label: str, truth: float, tables: list[Any], covers: bool = True) -> list[str]:
    middle, low, high = np.array(tables).reshape(-1, 3).T
    held = int(((low <= truth) & (truth <= high)).sum())
    spreads = (high - low) / (2 * stats.norm.ppf(0.975))
    figures = (f"{it.mean():.4g} ({it.min():.4g} to {it.max():.4g})" for it in (middle, spreads))
    return [label, f"{truth:.4g}", *figures, f"{held} of {len(middle)}" if covers else ""]


def measure(options: Options) -> Section:
    data = ROOT / "data/bei.csv", [(0, 1000), (0, 500)]
    how = {
        "covariates": ROOT / "data/bei_covariates",
        "linear": [*PPM],
        "trees": 0,
        "smooth": False,
    }
    seeds, patterns = (range(2 if options.quick else it) for it in (SEEDS, PATTERNS))
    alone = [quiet_fit(options, *data, seed=seed, **how).coefficients() for seed in seeds]
    rows = [
        _row(f"bei, {name} (ppm's SE is {error})", estimate, [it.loc[name] for it in alone], False)
        for name, (estimate, error) in PPM.items()
    ]
    slopes = [_beside_a_hidden_effect(options, pattern) for pattern in patterns]
    rows.append(_row("A slope beside an unmeasured effect", SLOPE, slopes))
    zones = [_in_a_zone(options, pattern) for pattern in patterns]
    rows.append(_row("A fivefold risk in a named zone", np.log(RISK), zones))
    method = (
        "Coefficients of [linear terms](covariates.md#linear-terms), on the log scale: means, with "
        "the least and the most. The spread is the 95% interval's width over 3.92. For bei the "
        f"terms stand alone (`trees=0, smooth=False`), at {SEEDS} seeds, and the reference is "
        f"spatstat's `ppm`. The others are the default with `budget={BUDGET}`, on {PATTERNS} "
        "made-up patterns each: landscapes as in [a gradual effect](#a-gradual-effect); and about "
        f"{CASES} cases and {CONTROLS} controls in [made-up towns](#risk-maps), where a disc holds "
        f"about {IN_ZONE} of the cases."
    )
    header = ["Case", "Reference", "Estimate", "Spread", "95% intervals that hold it"]
    return Section("Linear terms", method, header, rows)
