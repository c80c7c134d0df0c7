"""Run one job of the workflow. The rules call this; it is not a command for users."""

import argparse
import gc
import importlib
import json
import os
import resource
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path

from poisson_bart.base import PoissonBartError
from .job import FAILURE, Job


def main() -> int:
    """Run the module of `jobs` that the task names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", type=json.loads)
    parser.add_argument("--inputs", type=Path, nargs="*", default=[])
    parser.add_argument("--outputs", type=Path, nargs="+", help="the job is known by the first")
    parser.add_argument("--log", type=Path, required=True)
    parser.add_argument("--threads", type=int, default=1)
    arguments = parser.parse_args()
    job = Job(arguments.task, arguments.inputs, arguments.outputs[0], arguments.threads)

    terminal = os.dup(2)
    started = time.perf_counter()
    try:
        _redirect(arguments.log)
        importlib.import_module(f"poisson_bart.pipeline.jobs.{job.task['job']}").run(job)
        print(f"seconds: {time.perf_counter() - started:.2f}", *_usage(), sep="\n", flush=True)
        return 0
    except PoissonBartError as error:
        cause = str(error)
    except OSError as error:
        cause = f"{error.filename or arguments.log}: {error.strerror or error}"
    except Exception:
        cause = traceback.format_exc()
    # The terminal gets the cause too, since the log may be the very thing that cannot be written.
    message = f"{FAILURE} {job.output}: {cause}\n".encode(errors="replace")
    for stream in (terminal, 2):
        with suppress(OSError):
            os.write(stream, message)
    return 1


def _usage() -> list[str]:
    """What the job and its children used, from which to set the rules' resources."""
    used = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return [
        f"processor seconds: {sum(part.ru_utime + part.ru_stime for part in used):.2f}",
        f"peak megabytes: {max(part.ru_maxrss for part in used) // megabyte}",
    ]


def _redirect(log: Path) -> None:
    """Send all output to the log, that of compilers and of Stan included."""
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("wb") as file:
        for stream in (1, 2):
            os.dup2(file.fileno(), stream)


if __name__ == "__main__":
    # Sweeping the objects that imports make, at the start and at exit, is a third of a short job.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    sys.exit(status)
