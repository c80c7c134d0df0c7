"""Run one reporting job of the workflow. The rules call this; it is not a command for users."""

import argparse
import gc
import sys
import time
from pathlib import Path

from poisson_bart.base.errors import PoissonBartError
from poisson_bart.pipeline.report.paper import Paper
from poisson_bart.pipeline.results import Results


def _run(arguments: argparse.Namespace) -> None:
    results, paper = Results(arguments.results), Paper.load(arguments.paper)
    if arguments.job == "files":
        # Only this job draws, so only it pays for importing matplotlib and numba.
        from poisson_bart.pipeline.report.findings import Findings
        from poisson_bart.pipeline.report.scenario_files import write_scenario_files

        write_scenario_files(Findings(results, arguments.scenario, arguments.shorten), paper)
    elif arguments.job == "snapshot":
        from poisson_bart.pipeline.report.snapshot import write_snapshot

        write_snapshot(results, paper, arguments.target)
    else:
        from poisson_bart.pipeline.report.report import write_report, write_scenario_page

        if arguments.scenario:
            write_scenario_page(results, arguments.scenario, paper)
        else:
            write_report(results, paper)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=["files", "page", "snapshot"])
    parser.add_argument("--results", type=Path, required=True)
    parser.add_argument("--paper", type=Path, required=True)
    parser.add_argument("--scenario")
    parser.add_argument("--shorten", type=int, default=1)
    parser.add_argument("--target", type=Path)
    # Figures are many small objects that live to the end; frequent collections only cost time.
    gc.set_threshold(200_000)
    started = time.perf_counter()
    try:
        _run(parser.parse_args())
    except (PoissonBartError, OSError) as error:
        print(f"Cannot write the report: {error}", file=sys.stderr)
        return 1
    print(f"seconds: {time.perf_counter() - started:.2f}")
    return 0


if __name__ == "__main__":
    status = main()
    gc.freeze()
    sys.exit(status)
