"""Summaries at many points, the use of two cores, and the time to a first fit."""

import subprocess
import sys
import time
from statistics import median

from benchmarks.cases import Options, pattern_of, timed_fit
from benchmarks.child import measure_apart
from benchmarks.page import Section, Target
from poisson_bart.base.threads import usable_cores

LEAST_BUSY = 1.8
_SMALL_FIT = (
    "import numpy, poisson_bart; points = numpy.random.default_rng(0).random((200, 2)); "
    "poisson_bart.fit(points, [(0, 1), (0, 1)], trees=5, iterations=1000, progress=False)"
)

Measured = tuple[list[list[str]], Target]


def measure(options: Options) -> Section:
    measured = [_summaries(options), _cores(options), _start_up(options)]
    method = (
        "Summaries are the mean, median and HDI at 10,000 uniform points, from 3,000 draws of 10 "
        "trees; the memory is the peak of a process that also fitted them. Cores are compared on "
        "four chains of gaussian_2d, and busy cores are processor time over time on the clock. The "
        "small fit has 200 events, 5 trees and 1,000 iterations. It is timed from before Python "
        "starts until it has ended, with the compiled code cached, as the median of three runs."
    )
    rows = [row for some, _ in measured for row in some]
    targets = [target for _, target in measured]
    return Section("Summaries, cores and start-up", method, ["Case", "Measured"], rows, targets)


def _summaries(options: Options) -> Measured:
    fit = {"trees": 10, "chains": 3, "iterations": options.size(2_000), "prior": "paper"}
    used = {
        name: measure_apart(pattern_of(name), 30, options.size(10_000), thin=1, **fit)
        for name in ("gaussian_2d", "gaussian_5d")
    }
    met = all(one.finished and one.seconds < 2 and one.megabytes < 500 for one in used.values())
    slowest = max(used.values(), key=lambda usage: usage.seconds)
    rows = [[f"Summaries, {name}", str(usage)] for name, usage in used.items()]
    return rows, Target("Summaries at 10,000 points in under 2 s and 500 MB", str(slowest), met)


def _cores(options: Options) -> Measured:
    events, rows, busy = pattern_of("gaussian_2d"), [], 0.0
    for jobs in (1, 2):
        started = time.process_time()
        _, seconds = timed_fit(events, jobs, chains=4, iterations=options.size(4_000))
        busy = (time.process_time() - started) / seconds
        rows.append([f"Four chains, jobs={jobs}", f"{seconds:.2f} s, {busy:.2f} busy cores"])
    wanted = f"jobs=2 uses both cores ({LEAST_BUSY} or more are busy)"
    return rows, Target(wanted, f"{busy:.2f} of {usable_cores()}", busy >= LEAST_BUSY)


def _start_up(options: Options) -> Measured:
    def once() -> float:
        started = time.perf_counter()
        subprocess.run([sys.executable, "-W", "ignore", "-c", _SMALL_FIT], check=True)
        return time.perf_counter() - started

    seconds = median(once() for _ in range(1 if options.quick else 3))
    found = f"{seconds:.2f} s"
    wanted = "A small fit returns within 2 s of starting Python"
    return [["A small fit in a new process", found]], Target(wanted, found, seconds <= 2)
