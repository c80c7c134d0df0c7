"""Summaries at many points, the use of two cores, and the time to a first fit."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from statistics import median

from benchmarks.cases import Options, pattern_of, timed_fit
from benchmarks.child import measure_apart
from benchmarks.page import Section

_SMALL_FIT = (
    "import numpy, poisson_bart; points = numpy.random.default_rng(0).random((200, 2)); "
    "poisson_bart.fit(points, [(0, 1), (0, 1)], trees=5, iterations=1000, progress=False)"
)


def measure(options: Options) -> Section:
    rows = [*_summaries(options), *_cores(options), _start_up(options)]
    method = (
        "Summaries are the mean, median and HDI at 10,000 uniform points, from 3,000 draws of 10 "
        "trees; the memory is the peak of a process that also fitted them. Cores are compared on "
        "gaussian_2d, by the clock, and busy cores are processor time over that time. The "
        "small fit has 200 events, 5 trees and 1,000 iterations. It is timed from before Python "
        "starts until it has ended, with the compiled code cached, as the median of three runs."
    )
    return Section("Summaries, cores and start-up", method, ["Case", "Measured"], rows)


def _summaries(options: Options) -> Iterator[list[str]]:
    fit = {"trees": 10, "chains": 3, "iterations": options.size(2_000), "prior": "paper"}
    for name in ("gaussian_2d", "gaussian_5d"):
        usage = measure_apart(pattern_of(name), 300, options.size(10_000), thin=1, **fit)
        yield [f"Summaries, {name}", str(usage)]


def _cores(options: Options) -> Iterator[list[str]]:
    events = pattern_of("gaussian_2d")
    for jobs in (1, 2):
        started = time.perf_counter()
        _, seconds = timed_fit(events, jobs, **options.length)
        clock = time.perf_counter() - started
        yield [f"A default fit, jobs={jobs}", f"{clock:.2f} s, {seconds / clock:.2f} busy cores"]


def _start_up(options: Options) -> list[str]:
    def once() -> float:
        started = sum(os.times()[2:4])
        subprocess.run([sys.executable, "-W", "ignore", "-c", _SMALL_FIT], check=True)
        return sum(os.times()[2:4]) - started

    seconds = median(once() for _ in range(1 if options.quick else 3))
    return ["A small fit in a new process", f"{seconds:.2f} s"]
