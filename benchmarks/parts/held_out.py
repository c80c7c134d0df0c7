"""The default fit against tuned kernels, on real events that none of them saw."""

import warnings

import numpy as np

import poisson_bart
from benchmarks.cases import Options, scenario_named
from benchmarks.page import Section
from poisson_bart.baselines.rivals import EVEN_SHARE, fit_rivals
from poisson_bart.measures.scores import event_gains
from poisson_bart.measures.splits import thinning_split
from poisson_bart.pipeline.jobs.read import read_events

PATTERNS = ("redwood", "maples", "urkiola", "gorillas", "bei")
KERNELS = ("fixed kernel", "adaptive kernel")
KEEP, SPLITS = 0.7, 3
_KEYS = ("events", "columns", "window", "rounding")


def measure(options: Options) -> Section:
    rows, leads = [], []
    for name in PATTERNS[:1] if options.quick else PATTERNS:
        source = scenario_named(name).source | {"rounding": "none"}
        data = read_events({key: source[key] for key in _KEYS})
        gains, converged = [], 0
        for seed in range(SPLITS):
            split = thinning_split(data.points, KEEP, seed)
            with warnings.catch_warnings(action="ignore"):
                fit = poisson_bart.fit(
                    split.train, data.window, jobs=1, progress=False, **options.length
                )
            converged += fit._convergence.converged
            rivals = fit_rivals(split.train, data.window)
            estimates = [fit._posterior, *(rivals[kernel] for kernel in KERNELS)]
            gains.append(np.array([event_gains(estimate, split) for estimate in estimates]))
        scores = np.mean([each.mean(axis=1) for each in gains], axis=0)
        better = 1 + int(np.argmax(scores[1:]))
        leads.append(scores[0] - scores[better])
        spread = np.concatenate([each[0] - each[better] for each in gains]).std(ddof=1)
        # An event may be held out more than once, and then counts once.
        error = spread / np.sqrt(len(data.points) * (1 - KEEP**SPLITS))
        numbers = [*(f"{score:.3f}" for score in scores), f"{leads[-1]:+.3f}", f"{error:.3f}"]
        rows.append([name, f"{len(data.points):,}", *numbers, f"{converged} of {SPLITS}"])
    method = (
        f"Each of {SPLITS} splits keeps an event for fitting with chance {KEEP}. The score is the "
        "Poisson log likelihood of the others under the rescaled estimate, less that under a "
        "constant, for each held-out event: 0.01 is one per cent in likelihood. No method has "
        "covariates. The kernels are those of `poisson-bart compare`: corrected for edges, with "
        f"a cross-validated bandwidth and {EVEN_SHARE:.0%} of their mass spread "
        "evenly. The lead is over the better of them. Its standard error takes the held-out "
        "events as independent, which flatters clustered ones. "
        f"The mean lead is {np.mean(leads):+.3f}."
    )
    header = ["Pattern", "Events", "Default", "Fixed kernel", "Adaptive kernel", "Lead", "SE"]
    return Section("Held-out scores on real patterns", method, [*header, "Converged"], rows)
