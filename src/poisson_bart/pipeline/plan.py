"""The inputs and the task of every job of a run.

A task is JSON that holds all that decides the job's result and nothing else. Snakemake reruns a
job when its task changes, so an edit reruns only what depends on it.
"""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from poisson_bart.base import InputError
from poisson_bart.options.settings import Settings
from poisson_bart.sampler.stopping import MANY_AXES
from .code_hash import code_hash
from .layout import Layout
from .scenarios.run_config import Run
from .scenarios.scenario import BaselineSpec, FitSpec, Scenario, with_iterations
from .scenarios.source_keys import files_of
from .scenarios.study_file import Design


def make_task(job: str, **values: Any) -> str:
    """The task for the module `job` of `jobs`, which may use the module `method` of `methods`."""
    modules = [f"jobs.{job}", *([f"methods.{values['method']}"] if "method" in values else [])]
    code = code_hash(*(f"poisson_bart.pipeline.{module}" for module in modules))
    return json.dumps({"job": job, "code": code, **values}, default=asdict)


def method_of(spec: FitSpec | BaselineSpec) -> str:
    """The module of `methods` that fits it."""
    return "bart" if isinstance(spec, FitSpec) else "lgcp" if spec.method == "lgcp" else "baseline"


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

    def compiled_for(self, *specs: Any) -> list[str]:
        """The one file, if any, that says the code for these specs of one method is compiled."""
        method = method_of(specs[0])
        if method != "bart":
            return [self.layout.compiled("stan")] * (method == "lgcp")
        published = all(spec.settings.get("prior") == "paper" for spec in specs)
        return [self.layout.compiled("numba" if published else "field")]

    def spec(self, name: str, key: str) -> FitSpec | BaselineSpec:
        spec = self.run.scenarios[name].spec(key)
        if spec is None:
            raise InputError(f"the scenario '{name}' has no fit or baseline '{key}'")
        # Its extras are other jobs, and change nothing in this one.
        return FitSpec(key, spec.settings) if isinstance(spec, FitSpec) else spec

    def budget(self, name: str, key: str) -> float:
        """The seconds that a fit of open length may take; 0 for any other."""
        spec = self.spec(name, key)
        if isinstance(spec, FitSpec) and (settings := Settings(**spec.settings)).runs_until_settled:
            return MANY_AXES.budget(settings.filled(1))  # No default is larger.
        return 0

    def run_task(self) -> str:
        keys = ("seed", "quick", "shorten", "test_points", "left_out")
        record = {key: getattr(self.run, key) for key in keys}
        record["background"] = {
            name: [one.title, *filter(None, [one.description, one.credit])]
            for name, one in self.run.alone.items()
        }
        return make_task("record", record={**record, "scenarios": list(self.run.scenarios)})

    def scenario_task(self, name: str) -> str:
        return make_task("record", record=self.run.scenarios[name])

    def events_task(self, name: str) -> str:
        scenario = self.run.scenarios[name]
        if scenario.simulated:
            return self._task("simulate", name, source=scenario.source)
        return make_task("read", source=scenario.source, contents=_digests(scenario))

    def fit_task(self, name: str, key: str) -> str:
        spec = self.spec(name, key)
        return self._fitting("fit" if isinstance(spec, FitSpec) else "lgcp", name, spec)

    def lpo_task(self, name: str, key: str) -> str:
        parts = self.run.scenarios[name].measures.parts
        return self._fitting("lpo", name, self.spec(name, key), parts=parts, **self._splits(name))

    def thinning_task(self, name: str, key: str) -> str:
        spec, thinning = self.spec(name, key), self.run.scenarios[name].measures.thinning
        if isinstance(spec, FitSpec):
            spec = FitSpec(key, with_iterations(spec.settings, thinning.iterations))
        return self._fitting("thinning", name, spec, thinning=thinning, **self._splits(name))

    def outputs_inputs(self, name: str) -> list[str]:
        if scenario := self.run.alone.get(name):
            return [
                *files_of(scenario.source),
                *files_of(scenario.outputs),
                *self.compiled_for(scenario.headline),
            ]
        return [self.fit_files(name)[0], *files_of(self.run.scenarios[name].outputs)]

    def outputs_task(self, name: str) -> str:
        if scenario := self.run.alone.get(name):
            values: dict[str, Any] = {
                "source": scenario.source,
                "contents": [*_digests(scenario), *_hashes(scenario.outputs)],
            }
            values |= {"key": scenario.headline.key, "settings": scenario.headline.settings}
        else:
            scenario = self.run.scenarios[name]
            values = {"events": scenario.source["events"], "contents": _hashes(scenario.outputs)}
        values |= {"outputs": scenario.outputs, "shorten": self.run.shorten}
        return self._task("outputs", name, **values)

    def trial_files(self, design: Design) -> list[str]:
        return [
            self.layout.trials(name, key, first)
            for name, case in design.cases.items()
            for key, patterns in case.patterns.items()
            for first in range(0, patterns, design.patterns_a_job)
        ]

    def trials_task(self, design: Design, name: str, key: str, first: int) -> str:
        """One method on the study's batch of patterns that starts at `first`."""
        case = design.cases[name]
        return self._fitting(
            "trials",
            name,
            case.specs[key],
            **({"length": design.lgcp_length} if key == "lgcp" else {}),
            **self._yardstick(case.scenario),
            contents=_digests(case.scenario),
            keep=case.scenario.measures.thinning.keep,
            patterns=list(range(first, min(first + design.patterns_a_job, case.patterns[key]))),
        )

    def measure_fits_task(self, name: str) -> str:
        scenario = self.run.scenarios[name]
        fits = [[fit.key, fit.settings] for fit in scenario.fits]
        return self._task("measure_fits", name, fits=fits, **self._yardstick(scenario))

    def measure_baselines_task(self, name: str) -> str:
        scenario = self.run.scenarios[name]
        return self._task(
            "measure_baselines",
            name,
            baselines=scenario.baselines,
            thinning=scenario.measures.thinning if self._thins_baselines(name) else None,
            **self._yardstick(scenario),
            **self._splits(name),
        )

    def _splits(self, name: str) -> dict[str, Any]:
        """All methods share them, and the paper's are of exact events, one by one."""
        priors = [spec.settings.get("prior") for spec in self.run.scenarios[name].fits]
        return {"as_recorded": "paper" not in priors}

    def _task(self, job: str, name: str, **values: Any) -> str:
        return make_task(job, name=name, seed=self.run.seed, **values)

    def _fitting(self, job: str, name: str, spec: FitSpec | BaselineSpec, **values: Any) -> str:
        method = {"method": method_of(spec), "spec": spec, "shorten": self.run.shorten}
        return self._task(job, name, **method, **values)

    def _yardstick(self, scenario: Scenario) -> dict[str, Any]:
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


def _digests(scenario: Scenario) -> list[str]:
    """A file's date can lie, as after a copy that keeps it. The catalogue may be yet to come."""
    return [] if scenario.usgs else _hashes(scenario.source)


def _hashes(options: dict[str, Any]) -> list[str]:
    return [hashlib.sha256(Path(file).read_bytes()).hexdigest()[:16] for file in files_of(options)]
