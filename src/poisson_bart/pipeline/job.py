"""What a job is given."""

import importlib
import json
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from poisson_bart.base import derive_seed, write_text
from .scenarios.scenario import BaselineSpec, FitSpec

# How the last words of a failed job start, in its log.
FAILURE = "Cannot make"


@dataclass(frozen=True)
class Job:
    """A task from `plan`, with its files. A job that needs events finds them first in `inputs`."""

    task: dict[str, Any]
    inputs: list[Path]
    output: Path
    threads: int = 1

    def seed(self, *purpose: str | int) -> int:
        """A seed that depends on the run's seed, the scenario and the purpose alone."""
        return derive_seed(self.task["seed"], self.task["name"], *purpose)

    @property
    def method(self) -> ModuleType:
        """The module of `methods` that fits the task's `spec`."""
        return importlib.import_module(f"poisson_bart.pipeline.methods.{self.task['method']}")

    @property
    def spec(self) -> Any:
        kind = FitSpec if self.task["method"] == "bart" else BaselineSpec
        return kind(**self.task["spec"])

    def fit(self, events: Any, *purpose: str | int) -> Any:
        """Fit the task's method to a Dataset, with the seed of that purpose."""
        return self.method.fit(self, self.spec, events, self.seed(self.spec.key, *purpose))

    def write_json(self, values: Any) -> None:
        write_text(self.output, json.dumps(values, indent=1) + "\n")


def failures(logs: Path, since: float) -> list[str]:
    """The last words of the jobs that have failed since that time."""
    found = []
    for log in sorted(logs.rglob("*.log")):
        if log.stat().st_mtime >= since:
            _, start, cause = log.read_text(errors="replace").rpartition(FAILURE)
            found += [start + cause.rstrip()] if start else []
    return found
