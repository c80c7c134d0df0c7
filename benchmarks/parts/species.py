"""Presences against a background, beside Maxent, on independent surveys of many species."""

import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import rankdata

import poisson_bart
from benchmarks.cases import Options
from benchmarks.page import Section
from benchmarks.peer_environment import ask_peers

CLASSES = ("ontveg", "toxicats", "age", "vegsys", "calc")
# The defaults were chosen on every third species, counted from the first.
TUNING_STEP = 3


def auc(found: Any, scores: Any) -> float:
    """The chance that a site where the species was found outranks one where it was not."""
    found = np.asarray(found, bool)
    return float((rankdata(scores)[found].mean() - (found.sum() + 1) / 2) / (~found).sum())


def _region(options: Options, folder: Path, region: str) -> Iterator[dict[str, Any]]:
    presences, background, survey = (
        pd.read_csv(folder / f"{region}_{kind}.csv.gz")
        for kind in ("presences", "background", "survey")
    )
    columns = [name for name in background if name not in ("x", "y")]
    classes = [name for name in columns if name in CLASSES]
    species = list(presences.groupby("spid"))[: 1 if options.quick else None]
    tables = {
        "presences": [rows[columns].to_numpy().tolist() for _, rows in species],
        "background": background[columns].to_numpy().tolist(),
        "sites": survey[columns].to_numpy().tolist(),
        "categorical": list(map(columns.index, classes)),
    }
    (peer,) = ask_peers(options.peers, [{"options": tables}])
    for (name, rows), scores, seconds in zip(species, peer["scores"], peer["seconds"], strict=True):
        seen, started = survey[name].notna().to_numpy(), time.process_time()
        with warnings.catch_warnings(action="ignore"):
            how: Any = {"categorical": classes, "jobs": 1, "progress": False, **options.length}
            fit = poisson_bart.fit(rows[columns], background=background[columns], **how)
            used, rates = time.process_time() - started, fit.predict(survey[seen])
        yield {
            "region": region,
            "ours": auc(survey[name][seen], rates["mean"]),
            "median": auc(survey[name][seen], rates["median"]),
            "maxent": auc(survey[name][seen], np.array(scores)[seen]),
            "seconds": used,
            "maxent_seconds": seconds,
            "converged": fit._convergence.converged,
            "version": peer["version"],
        }


def _row(label: str, some: Any) -> list[str]:
    lead = some["ours"] - some["maxent"]
    scores = [f"{some['ours'].mean():.3f}", f"{some['maxent'].mean():.3f}", f"{lead.mean():+.3f}"]
    seconds = (some["seconds"].median(), some["seconds"].mean(), some["seconds"].max())
    times = [" / ".join(f"{one:.1f}" for one in seconds), f"{some['maxent_seconds'].mean():.1f}"]
    return [label, str(len(some)), *scores, f"{lead.sem():.3f}", str((lead > 0).sum()), *times]


def measure(options: Options) -> Section:
    assert options.species is not None
    regions = sorted(path.name.split("_")[0] for path in options.species.glob("*_survey.csv.gz"))
    table = pd.DataFrame([it for one in regions for it in _region(options, options.species, one)])
    tuned = table.index % TUNING_STEP == 0
    groups = [("All", table), ("Used to choose the defaults", table[tuned])]
    groups += [("The others", table[~tuned]), *table.groupby("region")]
    method = (
        "[Presences against a background](background.md) of 10,000 sites, in regions of the NCEAS "
        "benchmark (Elith et al. 2020, Biodiversity Informatics 15), with all covariates and no "
        "coordinates. The score is the mean AUC of `Fit.mean` on independent surveys of presence "
        f"and absence. Maxent is elapid {table['version'][0]} with its defaults. Our defaults were "
        "chosen on every third species, so the others are the fair test, though they share their "
        "regions. The standard error takes species as independent, and they share survey sites. "
        "Processor seconds are those of one fit, over all its chains: the median, mean and most. "
        f"Ranked by `Fit.median`, the AUC of all is {table['median'].mean():.3f}. "
        f"Of our fits, {table['converged'].sum()} of {len(table)} converged."
    )
    header = ["Species", "Number", "AUC", "Maxent's", "Lead", "SE", "Won", "Seconds", "Maxent's"]
    rows = [_row(str(label), some) for label, some in groups]
    return Section("Species records against Maxent", method, header, rows)
