"""The kept draws of the linear terms' coefficients."""

import operator
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np

from poisson_bart.base import CheckedArchive, Expected, Floats, Ints, Record, require
from .intensity import Draws, Layout
from .supports.terms import Term

# Far beyond the fitted range a term would overflow.
MOST_LOG = 300.0


class Drawn(NamedTuple):
    partition: int
    column: int  # of that partition's keys
    term: Term
    coefficients: Floats  # (type, coefficient, chain, draw) for a step of the term's unit

    def logs(self, column: Ints, kind: int) -> Floats:
        """At a column of keys: (key, chain, draw)."""
        if self.term.reference is None:
            return np.multiply.outer(self.term.design(column)[0], self.coefficients[kind, 0])
        classes = self.term.design(np.arange(len(self.term.centres) + 1))
        return np.einsum("ck,cij->kij", classes, self.coefficients[kind])[column]


@dataclass(frozen=True, eq=False)
class LinearDraws(Draws):
    name = "linear"
    terms: tuple[Drawn, ...]

    @classmethod
    def gather(cls, kept: list[list[Any]], repeats: Ints, layout: Layout) -> Self:
        table = np.concatenate([np.stack(own, 2) for own in kept], 1).repeat(repeats, axis=2)
        table = table.astype(np.float64).reshape(*table.shape[:2], *layout.shape)
        places = list(_terms_of(layout))
        parts = np.split(table, np.cumsum([len(term.centres) for *_, term in places])[:-1], axis=1)
        return cls(tuple(Drawn(*place, part) for place, part in zip(places, parts, strict=True)))

    def values(self, partition: int, keys: Ints, kind: int) -> Floats | None:
        own = [one for one in self.terms if one.partition == partition]
        if not own:
            return None
        logs = reduce(operator.iadd, (one.logs(keys[:, one.column], kind) for one in own))
        return np.exp(np.clip(logs, -MOST_LOG, MOST_LOG, out=logs), out=logs)

    def select(self, chains: slice, draws: slice) -> Self:
        some = (it._replace(coefficients=it.coefficients[:, :, chains, draws]) for it in self.terms)
        return replace(self, terms=tuple(some))

    def part_on(self, covariate: str) -> Self:
        return replace(self, terms=tuple(one for one in self.terms if one.term.name == covariate))

    def to_record(self) -> Record:
        return {}, {f"linear_{number}": one.coefficients for number, one in enumerate(self.terms)}

    @classmethod
    def load(cls, header: Mapping[str, Any], archive: CheckedArchive, layout: Layout) -> Self:
        terms = []
        for number, (partition, column, term) in enumerate(_terms_of(layout)):
            shape = layout.types, len(term.centres), *layout.shape
            coefficients = archive.take(f"linear_{number}", Expected(np.float64, shape))
            require(np.abs(coefficients) < MOST_LOG)
            terms.append(Drawn(partition, column, term, coefficients))
        return cls(tuple(terms))


def _terms_of(layout: Layout) -> Iterator[tuple[int, int, Term]]:
    for number, partition in enumerate(layout.partitions):
        for column, one in enumerate(partition.columns):
            if isinstance(one, Term):
                yield number, column, one
