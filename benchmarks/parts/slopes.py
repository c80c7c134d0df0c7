"""A gradual effect beside an unmeasured one, as `effect` and mgcv recover it."""

import shutil
import subprocess

import numpy as np
from scipy import stats

from benchmarks.cases import Options, seed_for
from benchmarks.page import Section
from benchmarks.parts.covariates import events_from, landscape, quiet_fit
from poisson_bart.base.arrays import Floats

PATTERNS, PIXELS, EVENTS, SLOPE, HIDDEN, BUDGET, TERMS = 48, 50, 1_000, 0.5, 0.7, 15, 100
VALUES = np.linspace(-1.5, 1.5, 13)
MGCV = f"""
suppressMessages(library(mgcv))
pixels <- read.csv(file("stdin"), header = FALSE, col.names = c("x", "y", "z", "n"))
fit <- bam(n ~ s(z) + s(x, y, k = {TERMS}), poisson, pixels, discrete = TRUE)
cat(predict(fit, data.frame(x = 0.5, y = 0.5, z = seq(-1.5, 1.5, length.out = {len(VALUES)}))))
"""


def _mgcv(events: Floats, height: Floats) -> Floats:
    counts = np.histogram2d(*events.T, PIXELS, [(0, 1), (0, 1)])[0]
    table = np.c_[(np.argwhere(counts >= 0) + 0.5) / PIXELS, height.ravel(), counts.ravel()]
    text = "\n".join(",".join(map(str, row)) for row in table) + "\n"
    printed = subprocess.check_output(["Rscript", "-e", MGCV], input=text.encode())
    return np.array(printed.split(), float)


def _mean(values: Floats) -> str:
    return f"{np.mean(values):.3f} ({stats.sem(values):.3f})"


def measure(options: Options) -> Section:
    slopes: dict[str, list[float]] = {}
    for pattern in range(2 if options.quick else PATTERNS):
        rng = np.random.default_rng(seed_for("slopes", pattern))
        rasters = landscape(PIXELS, 1, rng)[0]
        height, hidden = rasters["height"].to_numpy(), rasters["useless_0"].to_numpy()
        rate = np.exp(SLOPE * height + HIDDEN * hidden)
        events = events_from(rate / rate.mean(), EVENTS, rng)
        how = {"columns": "x,y", "covariates": {"height": rasters["height"]}, "budget": BUDGET}
        effect = quiet_fit(options, events, [(0, 1), (0, 1)], **how).effect("height")
        curves = {"poisson-bart": np.interp(VALUES, effect["height"], np.log(effect["effect"]))}
        if shutil.which("Rscript"):
            curves["mgcv"] = _mgcv(events, height)
        for name, curve in curves.items():
            slopes.setdefault(name, []).append(np.polyfit(VALUES, curve, 1)[0])
    rows = [
        [name, _mean(np.array(own)), f"{np.abs(np.subtract(own, SLOPE)).mean():.3f}"]
        for name, own in slopes.items()
    ]
    if "mgcv" in slopes:
        rows.append(["difference", _mean(np.subtract(slopes["poisson-bart"], slopes["mgcv"])), ""])
    method = (
        f"On {PATTERNS} made-up landscapes with about {EVENTS:,} events each, the log rate is "
        f"{SLOPE} times one raster plus {HIDDEN} times another, which no fit is given. Both are "
        "smooth, with standard deviation 1. The slope is that of a line through the estimated "
        f"effect between -1.5 and 1.5. Ours has `budget={BUDGET}`; mgcv has a spline of the raster "
        f"and one of {TERMS} terms in space."
    )
    return Section("A gradual effect", method, ["Method", "Mean slope (SE)", "Mean error"], rows)
