"""The progress of a whole fit on standard error: one bar on a terminal, and else plain lines."""

import sys
import time
from typing import Any, Self

from poisson_bart.diagnostics.convergence import in_words
from poisson_bart.sampler.chain import Chain
from .diagnostics import Diagnostics

QUIET_SECONDS, SECONDS_A_LINE = 2.0, 30.0


class Progress:
    """It counts a chain's mean iterations, and shows nothing of a fit that is over at once."""

    def __init__(self, is_shown: bool) -> None:
        self._chains: list[Chain] = []
        self._is_shown = is_shown
        self._due, self._has_spoken = time.monotonic() + QUIET_SECONDS, False
        self._bar: Any = None
        self._verdict = ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._bar is not None:
            self._bar.n = self._done()
            self._bar.close()

    def _done(self) -> int:
        return sum(int(chain.done[0]) for chain in self._chains) // len(self._chains)

    def update(self, chains: list[Chain], iterations: int) -> None:
        """In a round that ends after so many."""
        self._chains = chains
        if not self._is_shown or time.monotonic() < self._due:
            return
        if not sys.stderr.isatty():
            self._say(f"Sampling: iteration {self._done():,} of {iterations:,}")
            return
        if self._bar is None:
            from tqdm import tqdm

            shape = "Sampling: {percentage:3.0f}%|{bar}| {n:,}/{total:,} [{elapsed}{postfix}]"
            self._bar = tqdm(total=iterations, bar_format=shape)
        self._bar.total, self._bar.n = iterations, self._done()
        self._bar.set_postfix_str(self._verdict)

    def report(self, found: Diagnostics) -> None:
        """At the end of a round."""
        if found.rhat is None or found.effective_draws is None:
            return
        self._verdict = in_words(found.rhat, found.effective_draws)
        if self._bar is not None:
            self._bar.set_postfix_str(self._verdict)
        elif self._has_spoken:
            self._say(f"Sampling: {self._verdict} after {self._done():,} iterations")

    def _say(self, line: str) -> None:
        print(line, file=sys.stderr, flush=True)
        self._due, self._has_spoken = time.monotonic() + SECONDS_A_LINE, True
