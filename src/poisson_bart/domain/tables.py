"""Presences and a background: rows of the same covariates, with no window."""

from dataclasses import dataclass
from typing import NamedTuple

from poisson_bart.base import Floats
from .stack import Stack
from .window import Window

Classes = tuple[tuple[str, ...] | None, ...]


@dataclass(frozen=True)
class Column:
    """A covariate that is read from rows of values, as a `Covariate` is from a window's points."""

    name: str
    position: int
    classes: tuple[str, ...] | None
    cyclic: bool = False
    linear: bool = False

    def at(self, rows: Floats) -> Floats:
        return rows[:, self.position]


class Located(NamedTuple):
    """The (n, 2) places of the presences and of the background, and the rasters read there.

    With those, places are in their projection, and `crs` is the one in which they were given.
    """

    presences: Floats
    background: Floats
    stack: Stack | None = None
    crs: str | None = None


class PresenceBackground(NamedTuple):
    """(n, k) values with none missing. A class is its position in that covariate's `classes`."""

    names: tuple[str, ...]
    classes: Classes
    presences: Floats
    background: Floats
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    linear: tuple[str, ...] = ()
    located: Located | None = None


Domain = Window | PresenceBackground
