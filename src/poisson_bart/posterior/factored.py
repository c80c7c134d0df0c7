"""The posterior of a level times factors, each of them trees times a field, at any points."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from poisson_bart.base.arrays import Floats, Ints
from poisson_bart.domain.covariates import Covariate
from poisson_bart.posterior.fields import Fields
from poisson_bart.posterior.forests import Forests, products_at
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.sampler.factors import Factor
from poisson_bart.sampler.sites.features import COVARIATE, PLACE, Feature

SHAPE_NAMES = ("size", "range", "smoothness")


@dataclass(frozen=True, eq=False, kw_only=True)
class FactoredPosterior(Posterior):
    """`forests` holds the factors' trees in turn, and numbers their features in turn.

    It stands for the sum of the types of event that are `shown`.
    """

    factors: tuple[Factor, ...]
    fields: tuple[Fields, ...]  # for each factor; none without smoothing
    level: Floats  # (type, chain, draw) in the user's units
    covariates: tuple[Covariate, ...] = ()
    shown: tuple[int, ...] = (0,)

    @property
    def features(self) -> list[Feature]:
        return [feature for factor in self.factors for feature in factor.features]

    def select(self, draws: slice = slice(None), chains: slice = slice(None)) -> Self:
        fields = tuple(one.select(draws, chains) for one in self.fields)
        chosen = super().select(draws, chains)
        return replace(chosen, fields=fields, level=self.level[:, chains, draws])

    def of_type(self, position: int) -> Self:
        events, exact = (
            each.take(np.equal(np.asarray(each.types), position))
            for each in (self.events, self.exact)
        )
        return replace(self, events=events, exact=exact, shown=(position,))

    def parameters(self) -> dict[str, Floats]:
        """The fields' too. A range is in units of the factor's first axis."""
        found = super().parameters()
        for factor, fields in zip(self.factors, self.fields, strict=False):
            values = np.exp(fields.shape[fields.state]) * [1, factor.lattice.width[0], 1]
            axes = ",".join(self.window.names[axis] for axis in factor.axes)
            named = {"field_floor": fields.floor}
            for which, owner in enumerate(("field", "type_field")[: values.shape[2]]):
                for name, drawn in zip(SHAPE_NAMES, values[:, :, which].T, strict=True):
                    named[f"{owner}_{name}"] = drawn.T
            suffix = f"[{axes}]" if len(self.fields) > 1 else ""
            found |= {name + suffix: drawn for name, drawn in named.items()}
        return found

    def joint_cells(self) -> Floats:
        """Not a number: this intensity is not constant on boxes."""
        return np.full((self.chains, self.kept), np.nan)

    def rule_axes(self) -> Ints:
        """A slanted rule counts for the axis that it follows most."""
        found = [
            factor.axes[np.argmax(np.abs(one.direction))] if one.kind == PLACE else -1
            for factor in self.factors
            for one in factor.features
        ]
        return np.array(found, int) if found else super().rule_axes()

    def keys(self, points: Floats) -> Ints:
        return np.hstack(
            [
                factor.keys(factor.leaves_at(self.window, points), points, self.covariates)
                for factor in self.factors
            ]
        )

    def covariate_columns(self) -> dict[int, Feature]:
        """The columns of the keys that hold a covariate's bin. The others tell the place."""
        held = [
            one
            for factor in self.factors
            for one in (None, *(each for each in factor.features if each.kind == COVARIATE))
        ]
        return {column: one for column, one in enumerate(held) if one}

    def values(self, keys: Ints) -> Floats:
        summed = None
        for kind in self.shown:
            product = None
            for of_factor in self.parts(keys, kind):
                for part in of_factor:
                    if part is not None:
                        product = (
                            part if product is None else np.multiply(product, part, out=product)
                        )
            assert product is not None
            product *= self.level[kind]
            summed = product if summed is None else np.add(summed, product, out=summed)
        assert summed is not None
        return summed

    def parts(self, keys: Ints, kind: int) -> Iterator[tuple[Floats | None, Floats | None]]:
        """For each factor its (key, chain, draw) trees and its field, if it has them."""
        start = 0
        for number, factor in enumerate(self.factors):
            own, start = keys[:, start : start + factor.key_length], start + factor.key_length
            yield self.steps_of(number, own, kind), self.field_of(number, own[:, 0], kind)

    def steps_of(self, number: int, keys: Ints, kind: int) -> Floats | None:
        factor = self.factors[number]
        if not factor.trees:
            return None
        earlier = sum(len(each.features) for each in self.factors[:number])
        segments = np.pad(factor.segments(keys, kind), ((0, 0), (earlier, 0)))
        order = factor.lattice.in_curve_order(keys[:, 0])
        return products_at(self.forests_of(number), segments, order)

    def field_of(self, number: int, nodes: Ints, kind: int) -> Floats | None:
        if not self.fields:
            return None
        return self.fields[number].values(self.factors[number].lattice, nodes, kind)

    def factor_values(self, number: int, keys: Ints, kind: int) -> Floats:
        """The (key, chain, draw) values of one factor."""
        steps, smooth = self.steps_of(number, keys, kind), self.field_of(number, keys[:, 0], kind)
        if smooth is None:
            return np.ones((len(keys), self.chains, self.kept)) if steps is None else steps
        return smooth if steps is None else np.multiply(smooth, steps, out=smooth)

    def forests_of(self, number: int) -> Forests:
        first = sum(factor.trees for factor in self.factors[:number])
        own = slice(first, first + self.factors[number].trees)
        start, size = (each[..., own].copy() for each in (self.forests.start, self.forests.size))
        return replace(self.forests, start=start, size=size)

    def finest_cells(self) -> Floats:
        widths = super().finest_cells()
        for lattice in (factor.lattice for factor in self.factors):
            axes = list(lattice.axes)
            widths[axes] = np.minimum(widths[axes], lattice.width / 2 ** len(lattice.split))
        return widths

    def _mean_counts(self, boxes: Floats) -> Floats | None:
        return None
