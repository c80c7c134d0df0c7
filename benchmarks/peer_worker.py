"""Fit the peers to binned counts. This runs in the peers' environment, without poisson_bart.

It reads a JSON list of requests, and writes the expected count of every bin and the time taken.
"""

import json
import sys
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np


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
        trace = pm.sample(
            draws=draws,
            tune=draws,
            chains=chains,
            cores=1,
            random_seed=seed,
            progressbar=False,
            compute_convergence_checks=False,
        )
    sampled = trace.posterior["log_mean"].to_numpy()
    return {
        "expected": np.exp(sampled).mean(axis=(0, 1)).tolist(),
        "seconds": trace.posterior.attrs["sampling_time"],
        "rhat": float(np.median(arviz.rhat(trace)["log_mean"])),
    }


def lightgbm(counts, seed, leaves):
    """Five-fold cross-validation chooses the rounds and the leaves, and is part of the time."""
    import lightgbm as lgb

    centres = bin_centres(counts.shape)
    started = time.perf_counter()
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
    return {"expected": expected.tolist(), "seconds": time.perf_counter() - started}


def main(requests_file, answers_file):
    methods = {"pymc-bart": pymc_bart, "lightgbm": lightgbm}
    answers = [
        methods[one["method"]](np.array(one["counts"]), one["seed"], **one["options"])
        | {"version": version(one["method"])}
        for one in json.loads(Path(requests_file).read_bytes())
    ]
    Path(answers_file).write_text(json.dumps(answers))


if __name__ == "__main__":
    main(*sys.argv[1:])
