"""Maps of relative risk against spatstat's relrisk, and the evidence that a risk varies."""

import shutil
import subprocess
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy import stats

from benchmarks.cases import Options, seed_for
from benchmarks.page import Section
from benchmarks.parts.covariates import quiet_fit
from poisson_bart.base.arrays import Floats

SQUARE = [(0, 1), (0, 1)]
CASES, CONTROLS, MANY_CASES, PATTERNS, BUDGET, PROBES = 80, 800, 300, 10, 15, 500
# Each town's middle, spread and share of the people. The rest live anywhere.
TOWNS = ((0.3, 0.3, 0.1, 0.3), (0.7, 0.65, 0.07, 0.2), (0.25, 0.8, 0.05, 0.1))
LogRisk = Callable[[Floats, Floats], Floats]
SURFACES: dict[str, LogRisk] = {
    "A trend": lambda x, y: 1.5 * x - 0.8 * y,
    "A hill": lambda x, y: np.log(5) * np.exp(-((x - 0.62) ** 2 + (y - 0.55) ** 2) / 0.03),
    "A step": lambda x, y: np.log(3) * (y > 0.25 + 0.5 * x),
    "None": lambda x, y: 0 * x,
}
RELRISK = """
suppressMessages(library(spatstat))
rows <- read.csv(file("stdin")); probes <- rows$type == "probe"
marks <- factor(rows$type[!probes], c("control", "case"))
risk <- relrisk(ppp(rows$x[!probes], rows$y[!probes], marks = marks), relative = TRUE)
cat(interp.im(risk, rows$x[probes], rows$y[probes]))
"""


def people(count: int, rng: np.random.Generator) -> Floats:
    """So many homes in the unit square."""
    shares = [town[3] for town in TOWNS]
    homes = rng.random((2 * count + 50, 2))
    town = rng.choice(4, 2 * count + 50, p=[*shares, 1 - sum(shares)])
    for number, (x, y, spread, _) in enumerate(TOWNS):
        homes[town == number] = rng.normal((x, y), spread, ((town == number).sum(), 2))
    return homes[((homes > 0) & (homes < 1)).all(axis=1)][:count]


def cases_and_controls(log_risk: LogRisk, rng: np.random.Generator, cases: int = CASES) -> Any:
    homes = people(200_000, rng)
    risks = np.exp(log_risk(*homes.T))
    ill = homes[rng.choice(len(homes), rng.poisson(cases), False, risks / risks.sum())]
    well = people(rng.poisson(CONTROLS), rng)
    table = pd.DataFrame(np.r_[ill, well], columns=["x", "y"])
    return table.assign(type=["case"] * len(ill) + ["control"] * len(well))


def zone_holding(share: float, risk: float, rng: np.random.Generator) -> Any:
    """A disc around somebody's home, in which this share of the cases is expected at that risk."""
    homes = people(50_000, rng)
    of_people = share / (share + risk * (1 - share))
    radius = np.quantile(np.linalg.norm(homes - homes[0], axis=1), of_people)
    return shapely.Point(homes[0]).buffer(radius)


def _relrisk(events: Any, probes: Floats) -> Floats:
    rows = pd.concat([events, pd.DataFrame(probes, columns=["x", "y"]).assign(type="probe")])
    printed = subprocess.check_output(["Rscript", "-e", RELRISK], input=rows.to_csv().encode())
    return np.array(printed.split(), float)


def _mean(values: Any) -> str:
    return f"{np.mean(values):.3f} ({stats.sem(values):.3f})" if len(values) else ""


def _row(options: Options, name: str) -> list[str]:
    errors: dict[str, list[float]] = {"ours": [], "relrisk": []}
    covered, clear = [], 0
    for pattern in range(count := 2 if options.quick else PATTERNS):
        rng, log_risk = np.random.default_rng(seed_for("risks", name, pattern)), SURFACES[name]
        events, probes = cases_and_controls(log_risk, rng, MANY_CASES), people(PROBES, rng)
        level = MANY_CASES / CONTROLS / np.exp(log_risk(*people(50_000, rng).T)).mean()
        truth, probes = log_risk(*probes.T) + np.log(level), probes.clip(0.005, 0.995)
        fit = quiet_fit(options, events, SQUARE, types="type", budget=BUDGET)
        risk = np.log(fit.relative_risk("case", "control", probes).iloc[:, 2:])
        logs = {"ours": risk["relative_risk"]}
        if shutil.which("Rscript"):
            logs["relrisk"] = np.log(_relrisk(events, probes).clip(1e-3, 1e3))
        for method, own in logs.items():
            errors[method].append(np.sqrt(np.mean((own - truth) ** 2)))
        covered.append(((risk["low"] <= truth) & (truth <= risk["high"])).mean())
        clear += fit.risk_variation("case", "control")["evidence"] >= 0.95
    lead = np.subtract(errors["relrisk"], errors["ours"]) if errors["relrisk"] else []
    return [name, *map(_mean, (*errors.values(), lead, covered)), f"{clear} of {count}"]


def measure(options: Options) -> Section:
    method = (
        f"About {MANY_CASES} cases and {CONTROLS} controls, of whom 60% live in three towns, on "
        f"{PATTERNS} patterns of each surface of risk: means, with their standard errors. The "
        "trend spans a factor of 10, the hill peaks at 5, and the step is 3. The error is the root "
        f"mean square error in the log risk at {PROBES} homes. Ours has `budget={BUDGET}`, and "
        "spatstat's `relrisk` its own bandwidth. The last column counts the patterns whose "
        "[evidence that the risk varies](types.md#does-the-risk-vary) is 0.95 or more."
    )
    header = ["Risk", "Error", "relrisk's", "Lead", "Coverage of 95% intervals", "Clear evidence"]
    return Section("Risk maps", method, header, [_row(options, name) for name in SURFACES])
