"""One type of event, and the ratio of its rate to that of another."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, InputError, Ints
from poisson_bart.diagnostics.intervals import Band, band_of, check_level
from poisson_bart.domain import find_type
from poisson_bart.posterior.dependence import LEAST_RATE, reference_points
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.sampler.linear import LinearDraws
from .exceedance import average_rate


def types_of(posterior: Posterior) -> tuple[str, ...]:
    """The types whose sum the posterior stands for; none if the events have no types."""
    return tuple(posterior.type_names[kind] for kind in posterior.shown if posterior.type_names)


def of_type(posterior: Posterior, name: Any) -> Posterior:
    return posterior.of_type(posterior.type_names.index(find_type(types_of(posterior), name)))


def commonest_type(posterior: Posterior) -> str:
    return max(types_of(posterior), key=lambda name: of_type(posterior.fitted, name).events.total)


def against_one(posterior: Posterior, against: Any = None) -> tuple[list[str], str]:
    """The other types, the commonest first; and the type `against`, by default the commonest."""
    (base,) = types_of(
        of_type(posterior, commonest_type(posterior) if against is None else against)
    )
    others = [name for name in types_of(posterior) if name != base]
    return sorted(others, key=lambda name: -of_type(posterior.fitted, name).events.total), base


def compared(posterior: Posterior, type: Any, against: Any) -> list[Posterior]:
    """The rate that is asked for; or for a risk, those above and below the line.

    Those two keep all the events, so that they are looked at in the same places.
    """
    if against is None:
        return [posterior if type is None else of_type(posterior, type)]
    if type is None:
        raise InputError("a relative risk needs both type and against")
    return [replace(posterior, shown=of_type(posterior, it).shown) for it in (type, against)]


class Variation(NamedTuple):
    """How much a log risk varies among the events' places, and the evidence that it does."""

    sd: Band
    evidence: float


@dataclass(frozen=True, eq=False)
class Risk:
    """The rate of type `a` over that of `b`, draw by draw; over its average if `normalised`."""

    posterior: Posterior
    a: Any
    b: Any
    normalised: bool = False

    def __post_init__(self) -> None:
        compared(self.posterior, self.a, self.b)  # It refuses unknown types.

    @cached_property
    def pair(self) -> tuple[Posterior, Posterior]:
        return of_type(self.posterior, self.a), of_type(self.posterior, self.b)

    @cached_property
    def scale(self) -> Floats:
        """The (draw,) divisor: the ratio of the types' mean rates, each over its own exposure."""
        if not self.normalised:
            return np.ones(1)
        above, below = (
            one.expected_count().ravel() * average_rate(1, one.window) for one in self.pair
        )
        return above / below

    def ratio(self, above: Floats, below: Floats) -> Floats:
        """Of (place, draw) rates."""
        return np.maximum(above, LEAST_RATE) / np.maximum(below, LEAST_RATE) / self.scale

    def values(self, keys: Ints) -> Floats:
        """The (key, draw) risks."""
        draws = self.posterior.chains * self.posterior.kept
        return self.ratio(*(one.values(keys).reshape(-1, draws) for one in self.pair))

    def reduce(self, keys: Ints, statistic: Callable[[Floats], Any]) -> Floats:
        """A statistic that takes (key, draw) risks to (..., key), once for equal keys."""
        return self.posterior.reduce(keys, statistic, self.values)

    def band(self, points: Floats, level: float) -> Band:
        check_level(level)
        return Band(
            *self.reduce(self.posterior.keys(points), lambda risks: np.array(band_of(risks, level)))
        )

    def exceedance(self, points: Floats, threshold: float) -> Floats:
        return self.reduce(
            self.posterior.keys(points), lambda risks: (risks > threshold).mean(axis=1)
        )

    def variation(self, level: float) -> Variation:
        """The evidence is the chance that the mean log risk is nearer the truth than a constant is.

        Linear terms are not shrunk, so many would beat a constant by chance. They are charged their
        variance, as in Akaike's criterion.
        """
        posterior = self.posterior
        keys = posterior.keys(reference_points(posterior)[::2])
        terms = replace(posterior, components=tuple(filter(None, [posterior.find(LinearDraws)])))
        logs, of_terms = (
            np.log(Risk(it, self.a, self.b).values(keys)) for it in (posterior, terms)
        )
        logs = logs - logs.mean(axis=0)
        charge = (of_terms - of_terms.mean(axis=0)).var(axis=1).mean()
        errors = np.square(logs - logs.mean(axis=1, keepdims=True)).mean(axis=0) + charge
        is_nearer = errors < np.square(logs).mean(axis=0) - 1e-12
        return Variation(band_of(logs.std(axis=0), level), float(is_nearer.mean()))
