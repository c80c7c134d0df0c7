"""Held-out scores on real networks, and the cost of the whole command."""

import json
import tempfile
import warnings
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd

import poisson_bart
from benchmarks import made_up_networks as made_up
from benchmarks.cases import ROOT, Options, seed_for
from benchmarks.page import Section
from benchmarks.parts.maps import command_apart
from benchmarks.parts.networks import BY_CLASS
from poisson_bart.baselines.rivals import fit_rivals
from poisson_bart.measures.scores import event_gains
from poisson_bart.measures.splits import thinning_split

KEEP, SPLITS, SEEDS = 0.7, 10, 5
BLOCKS, EVENTS = 234, 50_000


def _scores(options: Options, events: Path, lines: Path, **own: Any) -> list[str]:
    places, gains = np.unique(pd.read_csv(events)[["x", "y"]].to_numpy(), axis=0), []
    for seed in range(2 if options.quick else SPLITS):
        split = thinning_split(places, KEEP, seed_for("real networks", seed))
        with warnings.catch_warnings(action="ignore"):
            fit = poisson_bart.fit(split.train, lines, progress=False, **own, **options.length)
        window = (posterior := fit._posterior).window
        split = split._replace(train=posterior.points, test=fit._space.read(split.test, "error")[0])
        estimates = posterior, *[*fit_rivals(split.train, window).values()][:2]
        gains.append(np.array([event_gains(one, split) for one in estimates]))
    scores = np.mean([each.mean(axis=1) for each in gains], axis=0)
    better = 1 + int(np.argmax(scores[1:]))
    spread = np.concatenate([each[0] - each[better] for each in gains]).std(ddof=1)
    lead = f"{scores[0] - scores[better]:+.3f} ({spread / len(places) ** 0.5:.3f})"
    return [f"{scores[0]:.3f}", lead]


def _cost(options: Options, events: Path, lines: Path, seeds: int, *flags: object) -> list[str]:
    used, verdicts = [], []
    lengths = [f"--{name}={value}" for name, value in options.length.items()]
    for seed in range(1 if options.quick else seeds):
        with tempfile.TemporaryDirectory() as folder:
            own = "--window", lines, *flags, *lengths, "--seed", seed, "--out", folder
            used.append(command_apart("fit", events, *own))
            verdicts.append(json.loads(Path(folder, "summary.json").read_bytes())["convergence"])
    marks = (sum(it[key] for it in verdicts) for key in ("converged", "strictly_converged"))
    megabytes = max(int(it[2].replace(",", "")) for it in used)
    counts = "{}, {} of {}".format(*marks, len(used))
    return [", ".join(it[0] for it in used), f"{megabytes:,}", counts]


def _large(options: Options, folder: Path) -> tuple[str, Path, Path]:
    rng = np.random.default_rng(seed_for("large network"))
    lines = made_up.city(rng, options.size(BLOCKS))
    lines.assign(speed=rng.choice([30, 40, 50, 70], len(lines))).to_file(folder / "lines.gpkg")
    events = made_up.pattern(lines, BY_CLASS(rng), options.size(EVENTS), rng)[0]
    events += rng.normal(0, 2, events.shape)
    pd.DataFrame(events, columns=["x", "y"]).to_csv(folder / "events.csv", index=False)
    name = f"made up: {len(lines):,} segments, {len(events):,} events"
    return name, folder / "events.csv", folder / "lines.gpkg"


def measure(options: Options) -> Section:
    rows = []
    for lines in [ROOT / "data/chicago_lines.gpkg", *options.networks]:
        events = lines.with_name((name := lines.stem.removesuffix("_lines")) + ".csv")
        rows.append([name, *_scores(options, events, lines), *_cost(options, events, lines, SEEDS)])
        if len(geopandas.read_file(lines, rows=1).columns) > 1:
            scores = _scores(options, events, lines, covariates=lines)
            cost = _cost(options, events, lines, SEEDS, "--covariates", lines)
            rows.append([f"{name}, with its attributes", *scores, *cost])
    with tempfile.TemporaryDirectory() as folder:
        name, events, lines = _large(options, Path(folder))
        rows.append([name, "", "", *_cost(options, events, lines, 1)])
        cost = _cost(options, events, lines, 1, "--covariates", lines)
        rows.append(["the same, with two attributes", "", "", *cost])
    method = (
        f"The score is that of the real patterns above, for a rate along the lines, over {SPLITS} "
        "splits; each place counts once. The lead, with its standard error, is over the better "
        "kernel of `compare`. The times are those of the whole command on all the events and all "
        "cores, one for each seed, and memory is the greatest peak. The last column counts the "
        "fits that meet the floor and the stricter mark. montreal is 347 bicycle crashes on 2,945 "
        "streets with their class of road (City of Montreal open data, in the R package "
        "spNetwork). The made-up rate is six times as high on main roads, which only its second "
        "fit is told."
    )
    header = ["Network", "Score", "Lead", "Wall seconds", "MB", "Converged"]
    return Section("Real and large networks", method, header, rows)
