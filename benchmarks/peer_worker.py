"""Fit the peers to binned counts. This runs in the peers' environment, without poisson_bart.

It reads a JSON list of requests, and writes the expected count of every bin and the time taken.
A request with no counts is for Maxent on tables of species.
"""

import json
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np

MGCV = """
suppressMessages(library(mgcv))
bins <- read.table(file("stdin"), col.names = c("x", "y", "count"))
terms <- as.integer(commandArgs(TRUE))
used <- system.time(fit <- bam(count ~ s(x, y, k = terms), poisson, bins, discrete = TRUE))
cat(format(packageVersion("mgcv")), sum(used[1:2]), fitted(fit))
"""


def bin_centres(shape):
    return (np.argwhere(np.ones(shape)) + 0.5) / shape


def pymc_bart(counts, seed, trees, draws, chains):
    """A Poisson likelihood with a log link. The time is sampling alone, without compiling."""
    import arviz
    import pymc as pm
    import pymc_bart as pmb

    observed = counts.ravel()
    with pm.Model():
        log_mean = pmb.BART("log_mean", bin_centres(counts.shape), np.log(observed + 0.5), m=trees)
        pm.Poisson("counts", pm.math.exp(log_mean), observed=observed)
        marks = []
        trace = pm.sample(
            draws=draws,
            tune=draws,
            chains=chains,
            cores=1,
            random_seed=seed,
            progressbar=False,
            callback=lambda **_: marks.append(time.process_time()),
            compute_convergence_checks=False,
        )
    sampled = trace.posterior["log_mean"].to_numpy()
    return {
        "expected": np.exp(sampled).mean(axis=(0, 1)).tolist(),
        "seconds": marks[-1] - marks[0],
        "version": version("pymc-bart"),
        "rhat": float(np.median(arviz.rhat(trace)["log_mean"])),
    }


def lightgbm(counts, seed, leaves):
    """Five-fold cross-validation chooses the rounds and the leaves, and is part of the time."""
    import lightgbm as lgb

    centres = bin_centres(counts.shape)
    started = time.process_time()
    data = lgb.Dataset(centres, counts.ravel(), params={"verbose": -1})
    trials = []
    for count in leaves:
        options = {"objective": "poisson", "num_leaves": count, "num_threads": 1, "verbose": -1}
        stop = lgb.early_stopping(20, verbose=False)
        scores = lgb.cv(options, data, 2000, nfold=5, stratified=False, seed=seed, callbacks=[stop])
        losses = scores["valid poisson-mean"]
        trials.append((losses[-1], len(losses), options))
    _, rounds, options = min(trials, key=lambda trial: trial[0])
    expected = lgb.train(options, data, rounds).predict(centres, num_threads=1)
    return {
        "expected": expected.tolist(),
        "seconds": time.process_time() - started,
        "version": version("lightgbm"),
    }


def mgcv(counts, seed, terms):
    """R's own count of processor seconds, which leaves out starting R."""
    table = np.column_stack([bin_centres(counts.shape), counts.ravel()])
    text = "\n".join(" ".join(map(str, row)) for row in table)
    command = ["Rscript", "-e", MGCV, str(terms)]
    done = subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=True)
    number, seconds, *expected = done.stdout.split()
    return {"expected": list(map(float, expected)), "seconds": float(seconds), "version": number}


def maxent(counts, seed):
    """Each event is a presence at its bin's centre. The raw output is scaled to their number."""
    import elapid

    centres = bin_centres(counts.shape)
    presences = np.repeat(centres, counts.ravel().astype(int), axis=0)
    is_presence = np.arange(len(presences) + len(centres)) < len(presences)
    started = time.process_time()
    model = elapid.MaxentModel(transform="raw", n_cpus=1, random_state=seed)
    model.fit(np.vstack([presences, centres]), is_presence.astype(int))
    rates = np.ravel(model.predict(centres))
    expected = (len(presences) * rates / rates.sum()).tolist()
    seconds = time.process_time() - started
    return {"expected": expected, "seconds": seconds, "version": f"(elapid {version('elapid')})"}


def maxent_of_species(presences, background, sites, categorical):
    """For each table of presences, the scores of the sites and the time of the fit."""
    import elapid

    scores, seconds = [], []
    for rows in presences:
        found = np.arange(len(rows) + len(background)) < len(rows)
        table, started = np.array(rows + background, float), time.process_time()
        model = elapid.MaxentModel(n_cpus=1, random_state=0)
        model.fit(table, found.astype(int), categorical=categorical or None)
        seconds.append(time.process_time() - started)
        scores.append(np.ravel(model.predict(np.array(sites, float))).tolist())
    return {"scores": scores, "seconds": seconds, "version": version("elapid")}


def main(requests_file, answers_file):
    methods = {"pymc-bart": pymc_bart, "LightGBM": lightgbm, "mgcv": mgcv, "Maxent": maxent}
    answers = [
        methods[one["method"]](np.array(one["counts"]), one["seed"], **one["options"])
        if "counts" in one
        else maxent_of_species(**one["options"])
        for one in json.loads(Path(requests_file).read_bytes())
    ]
    Path(answers_file).write_text(json.dumps(answers))


if __name__ == "__main__":
    main(*sys.argv[1:])
