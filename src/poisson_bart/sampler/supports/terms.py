"""Log-linear terms: covariates that act through coefficients alone, on their exact values."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Self

import numpy as np

from poisson_bart.base import Floats, InputError, Ints, require
from .features import COVARIATE

# The prior's standard deviation, for a contrast or for a step of `unit`.
PRIOR_SD = 5.0


@dataclass(frozen=True)
class Term:
    """A number has one coefficient. Classes have one each, but for the class `reference`.

    A key holds a class's position, or the bits of a standardised number in single precision.
    """

    kind: ClassVar[str] = COVARIATE
    key_type: ClassVar[type] = np.int32
    name: str
    unit: float
    centres: tuple[float, ...]  # each coefficient's mean value at the events
    reference: int | None = None

    @property
    def contrasted(self) -> Ints:
        """The class of each coefficient."""
        return np.delete(np.arange(len(self.centres) + 1), self.reference or 0)

    def bin_of(self, values: Floats) -> Ints:
        if self.reference is not None:
            return np.nan_to_num(values).astype(np.int32)
        standard = (np.asarray(values, np.float64) - self.centres[0]) / self.unit
        return np.clip(standard, -1e30, 1e30).astype(np.float32).view(np.int32)

    def design(self, column: Ints) -> Floats:
        """The (coefficient, key) centred values, for a column of keys."""
        if self.reference is None:
            return column.astype(np.int32).view(np.float32)[None].astype(np.float64)
        return (column == self.contrasted[:, None]) - np.array(self.centres)[:, None]

    def to_record(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_record(cls, meta: Mapping[str, Any], variables: Mapping[str, Any]) -> Self:
        """ValueError unless it suits its variable."""
        centres, reference = tuple(map(float, meta["centres"])), meta["reference"]
        classes = variables[meta["name"]].classes
        allowed: Container[int | None] = range(len(classes)) if classes else [None]
        require(np.isfinite([meta["unit"], *centres]), meta["unit"] > 0, reference in allowed)
        require(len(centres) == (len(classes) - 1 if classes else 1), type(reference) is not float)
        return cls(meta["name"], float(meta["unit"]), centres, reference)


def new_term(
    name: str,
    classes: Sequence[str] | None,
    everywhere: tuple[Floats, Floats],
    at_events: tuple[Floats, Any],
) -> Term:
    """From its values and their weights, over the whole support and at the events.

    A number's unit is its spread among the events, so that the prior is wide however tightly they
    crowd. If it has two values, the unit is their difference.
    """
    distinct = np.unique(np.r_[everywhere[0], at_events[0]])
    if len(classes or distinct) < 2:
        raise InputError(f"{name!r} is the same everywhere, so it can have no linear term")
    # The whole support counts as one more event, in case they are few or all alike.
    values = np.r_[everywhere[0], at_events[0]]
    weights = np.r_[everywhere[1] / everywhere[1].sum(), at_events[1]]
    if classes:
        sizes = np.bincount(everywhere[0].astype(int), everywhere[1] / everywhere[1].sum())
        reference = int(sizes.round(12).argmax())
        shares = np.bincount(values.astype(int), weights, len(classes)) / weights.sum()
        return Term(name, 1.0, tuple(np.delete(shares, reference).tolist()), reference)
    centre = np.average(values, weights=weights)
    spread = np.sqrt(np.average((values - centre) ** 2, weights=weights))
    return Term(name, float(np.ptp(distinct) if len(distinct) == 2 else spread), (float(centre),))


def design_of(terms: Sequence[Term], keys: Ints) -> Floats:
    """The (coefficient, key) values, for keys that end in a column for each term."""
    columns = keys.T[keys.shape[1] - len(terms) :]
    return np.vstack([np.empty((0, len(keys))), *map(Term.design, terms, columns)])
