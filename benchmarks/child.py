"""One measurement in a process of its own, so that the peak memory is its alone."""

import json
import re
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from poisson_bart.base.errors import LimitError
from poisson_bart.measures.errors import uniform_points
from poisson_bart.options.settings import Settings
from poisson_bart.pipeline.archive import Dataset
from poisson_bart.posterior.sampling import sample_posterior

_ALLOWED_TO_START = 5
_BRIEF = {"trees": 2, "iterations": 4}


class Usage(NamedTuple):
    """`refusal` is a limit's message. A run that was stopped has no `megabytes`."""

    seconds: float
    megabytes: float | None = None
    refusal: str = ""

    @property
    def finished(self) -> bool:
        return self.megabytes is not None and not self.refusal

    @property
    def texts(self) -> tuple[str, str]:
        """The seconds and the megabytes, for a table."""
        if self.megabytes is None:
            return f"stopped after {self.seconds:.0f}", "unknown"
        return "refused after " * bool(
            self.refusal
        ) + f"{self.seconds:.2f}", f"{self.megabytes:.0f}"

    def __str__(self) -> str:
        return "{} s, {} MB".format(*self.texts)


def measure_apart(events: Dataset, patience: float, summarised: int = 0, **options: Any) -> Usage:
    """Time a fit, or else its summaries at `summarised` points; stop after `patience` seconds."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "events.npz")
        events.save(path)
        command = [sys.executable, "-m", __name__, str(path), str(summarised), json.dumps(options)]
        try:
            printed = subprocess.check_output(
                command, cwd=Path(__file__).parents[1], timeout=patience + _ALLOWED_TO_START
            )
        except subprocess.TimeoutExpired:
            return Usage(patience)
    return Usage(*json.loads(printed))


def _measure(events: Dataset, summarised: int, options: dict[str, Any]) -> Usage:
    few, window = events.points[:20], events.window
    sample_posterior(few, window, Settings(**options | _BRIEF)).summarise(few)
    started = time.process_time()
    try:
        posterior = sample_posterior(events.points, window, Settings(**options))
    except LimitError as error:
        return Usage(time.process_time() - started, peak_megabytes(), str(error))
    if summarised:
        points = uniform_points(window, summarised, seed=0)
        started = time.process_time()
        posterior.summarise(points)
    return Usage(time.process_time() - started, peak_megabytes())


def peak_megabytes() -> float:
    # On Linux, getrusage also counts what the parent held when it started this process.
    with suppress(OSError):
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) / 2**10
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


if __name__ == "__main__":
    print(
        json.dumps(_measure(Dataset.load(sys.argv[1]), int(sys.argv[2]), json.loads(sys.argv[3])))
    )
