"""Sharing work on arrays among the cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")
# Each holds some tens of megabytes.
MOST_THREADS = 4


def usable_cores() -> int:
    """The cores that this process may use, which on a cluster are fewer than the machine's."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def in_parallel(work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    """The results in order. As for numpy's own threads, OMP_NUM_THREADS=1 keeps to one core."""
    threads = min(_usable_threads(), len(tasks))
    if threads < 2:
        yield from map(work, tasks)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(work, tasks)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def meanwhile(*tasks: Callable[[], Any]) -> Iterator[Sequence[Callable[[], Any]]]:
    """Start the tasks in turn on another core, if there is one; a call gives each one's result."""
    if _usable_threads() < 2:
        yield tasks
        return
    pool = ThreadPoolExecutor(1)
    try:
        yield [pool.submit(task).result for task in tasks]
    finally:
        pool.shutdown(cancel_futures=True)


def _usable_threads() -> int:
    return 1 if os.environ.get("OMP_NUM_THREADS") == "1" else min(usable_cores(), MOST_THREADS)
