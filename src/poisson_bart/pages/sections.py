"""The parts of a fit's page."""

from collections.abc import Sequence
from typing import NamedTuple

from poisson_bart.checks.outcome import Outcome


class Picture(NamedTuple):
    png: bytes
    caption: str


class Section(NamedTuple):
    title: str
    paragraphs: Sequence[str] = ()
    pictures: Sequence[Picture] = ()
    outcomes: Sequence[Outcome] = ()
    bullets: Sequence[str] = ()
    facts: Sequence[tuple[str, str]] = ()
    table: Sequence[Sequence[str]] = ()  # its first row is the header
