"""Presences and a background: rows of the same covariates, with no window."""

from dataclasses import dataclass
from typing import NamedTuple

from poisson_bart.base import Floats
from .window import Window

Classes = tuple[tuple[str, ...] | None, ...]


@dataclass(frozen=True)
class Column:
    """A covariate that is read from rows of values, as a `Covariate` is from a window's points."""

    name: str
    position: int
    classes: tuple[str, ...] | None
    cyclic: bool = False

    def at(self, rows: Floats) -> Floats:
        return rows[:, self.position]


class PresenceBackground(NamedTuple):
    """(n, k) values with none missing. A class is its position in that covariate's `classes`."""

    names: tuple[str, ...]
    classes: Classes
    presences: Floats
    background: Floats
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()


Domain = Window | PresenceBackground
