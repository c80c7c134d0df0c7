"""The time and memory of the whole command for place and time, with a forecast."""

import json
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.cases import Options, seed_for
from benchmarks.page import Section
from benchmarks.parts.forecasts import MAP_CASES, START, dates, made_up
from benchmarks.parts.maps import command_apart

EVENTS, YEARS, PATTERNS = 10_000, 10, 3


def measure(options: Options) -> Section:
    rows, lengths = [], [f"--{name}={value}" for name, value in options.length.items()]
    window = f"0:1,0:1,{START.date()}:{dates(YEARS).isoformat()}"
    asked = "--window", window, "--cycles", "year", "--forecast", dates(YEARS + 1).date()
    for name, case in MAP_CASES.items():
        for number in range(1 if options.quick else PATTERNS):
            rng = np.random.default_rng(seed_for("forecast costs", name, number))
            events = made_up(case._replace(events=options.size(EVENTS)), rng, YEARS)[0]["points"]
            with tempfile.TemporaryDirectory() as folder:
                events.to_csv(path := Path(folder, "events.csv"), index=False)
                used = command_apart("fit", path, *asked, *lengths, "--out", folder)
                found = json.loads(Path(folder, "summary.json").read_bytes())["convergence"]
            verdict = f"{found['rhat'] or np.nan:.3f}, {found['effective_draws'] or 0:.0f}"
            rows.append([name, *used, verdict])
    method = (
        f"`poisson-bart fit --cycles year --forecast` of about {EVENTS:,} events over {YEARS} "
        "years, with a year's forecast and the report: the whole command on all cores, for "
        f"{PATTERNS} patterns of each kind. Memory is the process's peak."
    )
    header = ["Rate", "Wall seconds", "Processor seconds", "MB", "R-hat, effective draws"]
    return Section("The cost of place and time", method, header, rows)
