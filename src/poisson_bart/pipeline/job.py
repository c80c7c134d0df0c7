"""What a job is given."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from poisson_bart.base.files import write_text
from poisson_bart.base.seeds import derive_seed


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

    def write_json(self, values: Any) -> None:
        write_text(self.output, json.dumps(values, indent=1) + "\n")
