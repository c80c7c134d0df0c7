"""The inputs and the task of every job of a run.

A task is JSON that holds all that decides the job's result and nothing else. Snakemake reruns a
job when its task changes, so an edit reruns only what depends on it.
"""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from poisson_bart.pipeline.code_hash import code_hash
from poisson_bart.pipeline.layout import Layout
from poisson_bart.pipeline.scenarios.run_config import Run
from poisson_bart.pipeline.scenarios.scenario import BaselineSpec, FitSpec
from poisson_bart.pipeline.scenarios.source_keys import files_of


def make_task(job: str, **values: Any) -> str:
    """The task for the module `job` of pipeline.jobs."""
    code = code_hash(f"poisson_bart.pipeline.jobs.{job}")
    return json.dumps({"job": job, "code": code, **values}, default=asdict)


class Plan:
    """`name` is a scenario's name, and `key` that of one of its fits or baselines."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.layout = Layout(run.results)

    def data_files(self, name: str) -> list[str]:
        return files_of(self.run.scenarios[name].source)

    def fit_files(self, name: str) -> list[str]:
        return [self.layout.fit(name, fit.key) for fit in self.run.scenarios[name].fits]

    def lgcp_files(self, name: str) -> list[str]:
        return [self.layout.lgcp(name, spec.key) for spec in self._lgcps(name)]

    def measured_files(self, name: str) -> list[str]:
        scenario = self.run.scenarios[name]
        parts = ["fits", *(["baselines"] if scenario.baselines else [])]
        parts += [f"lpo-{fit.key}" for fit in scenario.fits if fit.lpo]
        parts += [f"thinning-{fit.key}" for fit in scenario.fits if fit.thinning]
        if self._thins_baselines(name):
            parts += [f"thinning-{spec.key}" for spec in self._lgcps(name)]
        return [self.layout.measured(name, part) for part in parts]

    def results(self, name: str) -> list[str]:
        """Every file of a scenario that `Results` reads."""
        files = [self.layout.scenario(name), self.layout.events(name), self.layout.numbers(name)]
        if self.run.scenarios[name].baselines:
            files.append(self.layout.measured(name, "baselines"))
        return files + self.fit_files(name) + self.lgcp_files(name)

    def compiled_for(self, name: str, key: str) -> str:
        is_fit = isinstance(self.run.scenarios[name].spec(key), FitSpec)
        return self.layout.compiled("numba" if is_fit else "stan")

    def run_task(self) -> str:
        keys = ("seed", "quick", "shorten", "test_points", "left_out")
        record = {key: getattr(self.run, key) for key in keys}
        return make_task("record", record={**record, "scenarios": list(self.run.scenarios)})

    def scenario_task(self, name: str) -> str:
        return make_task("record", record=self.run.scenarios[name])

    def events_task(self, name: str) -> str:
        scenario = self.run.scenarios[name]
        if scenario.simulated:
            return self._task("simulate", name, source=scenario.source)
        # A file's date can lie, as after a copy that keeps it. The catalogue may be yet to come.
        files = [] if scenario.usgs else self.data_files(name)
        return make_task("read", source=scenario.source, contents=list(map(file_digest, files)))

    def fit_task(self, name: str, key: str) -> str:
        return self._task("fit", name, **self._method(name, key))

    def lgcp_task(self, name: str, key: str) -> str:
        return self._task("lgcp", name, **self._method(name, key))

    def lpo_task(self, name: str, key: str) -> str:
        parts = self.run.scenarios[name].measures.parts
        return self._task("lpo", name, parts=parts, **self._method(name, key))

    def thinning_task(self, name: str, key: str) -> str:
        thinning = self.run.scenarios[name].measures.thinning
        method = self._method(name, key)
        job = "thin_fit" if "settings" in method else "thin_lgcp"
        return self._task(job, name, thinning=thinning, **method)

    def measure_fits_task(self, name: str) -> str:
        fits = [[fit.key, fit.settings] for fit in self.run.scenarios[name].fits]
        return self._task("measure_fits", name, fits=fits, **self._yardstick(name))

    def measure_baselines_task(self, name: str) -> str:
        scenario = self.run.scenarios[name]
        return self._task(
            "measure_baselines",
            name,
            baselines=scenario.baselines,
            thinning=scenario.measures.thinning if self._thins_baselines(name) else None,
            **self._yardstick(name),
        )

    def _task(self, job: str, name: str, **values: Any) -> str:
        return make_task(job, name=name, seed=self.run.seed, **values)

    def _method(self, name: str, key: str) -> dict[str, Any]:
        spec = self.run.scenarios[name].spec(key)
        method = {"settings": spec.settings} if isinstance(spec, FitSpec) else {"baseline": spec}
        return {"key": key, "shorten": self.run.shorten, **method}

    def _yardstick(self, name: str) -> dict[str, Any]:
        scenario = self.run.scenarios[name]
        return {
            "source": scenario.source,
            "test_points": self.run.test_points,
            "quadrats": [] if scenario.simulated else scenario.measures.quadrats,
        }

    def _lgcps(self, name: str) -> list[BaselineSpec]:
        return [spec for spec in self.run.scenarios[name].baselines if spec.method == "lgcp"]

    def _thins_baselines(self, name: str) -> bool:
        """Observed events have no truth, so baselines are scored on held-out ones, as BART is."""
        scenario = self.run.scenarios[name]
        return not scenario.simulated and any(fit.thinning for fit in scenario.fits)


def file_digest(path: str) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
