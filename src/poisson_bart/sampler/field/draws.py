"""The kept draws of the fields, one on each tiling."""

import dataclasses
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from poisson_bart.base import CheckedArchive, Expected, Floats, Ints, Record, require, up_to
from ..intensity import Draws, Layout
from ..supports.lattice import Lattice
from ..supports.tiling import Tiling
from .design import layers_for
from .evaluation import layer_at

# As users know sigma, rho and nu.
HYPERPARAMETERS = ("size", "range", "smoothness")
_SAVED = ("field", "field_step", "field_shape", "field_height")
# The logs that a chain can reach are far smaller, and larger ones would overflow.
MOST_LOG = 700.0
COEFFICIENT_STEPS = 2**15 - 1
NO_FLOOR = 200.0  # the intercept that is kept for a field with none


class KeptField(NamedTuple):
    multiples: Ints  # (layer, coefficient) of the step
    step: float
    hyper: Floats
    intercept: float
    divergences: int  # so far


class States(NamedTuple):
    """One field in each block that has kept draws."""

    multiples: Ints  # (layer, coefficient, state) of the state's step
    step: Floats  # (state,)
    hyper: Floats  # (state, set, 3) the logs of sigma, rho and nu
    intercept: Floats  # (state,) the log of the odds against the floor


@dataclass(frozen=True, eq=False)
class FieldDraws(Draws):
    """`divergences` counts those of HMC among the kept draws' sweeps, if that is known."""

    name = "field"
    lattices: tuple[Lattice, ...]  # of the first partitions
    fields: tuple[States, ...]
    state: Ints  # (chain, draw)
    divergences: int | None
    types_have_floor: bool = dataclasses.field(default=False, kw_only=True)  # as in formats up to 7

    @classmethod
    def gather(cls, kept: list[list[Any]], repeats: Ints, layout: Layout) -> Self:
        state = np.repeat(np.arange(len(repeats)), repeats).reshape(layout.shape)
        fields, divergences = [], 0
        for own in kept:
            multiples, step, hyper, intercept, so_far = map(np.array, zip(*own, strict=True))
            multiples = np.ascontiguousarray(np.moveaxis(multiples, 0, -1))
            fields.append(States(multiples, step, hyper, intercept))
            divergences += int(np.ptp(so_far[state], axis=1).sum())
        return cls(_lattices(layout), tuple(fields), state, divergences)

    def values(self, partition: int, keys: Ints, kind: int) -> Floats | None:
        if partition not in range(len(self.fields)):
            return None
        multiples, _, _, intercept = self.fields[partition]
        # With covariates, many sites share a leaf.
        leaves, leaf = np.unique(keys[:, 0], return_inverse=True)
        found = self.layer(partition, leaves, 0)
        own = self.layer(partition, leaves, 1 + kind) if len(multiples) > 1 else None
        if own is not None and self.types_have_floor:
            found, own = np.add(found, own, out=found), None
        np.exp(found, out=found)
        found *= _floor(-intercept[self.state])
        found += _floor(intercept[self.state])
        if own is not None:
            found *= np.exp(own, out=own)
        return found if np.array_equal(leaves, keys[:, 0]) else found[leaf]

    def layer(self, partition: int, leaves: Ints, layer: int) -> Floats:
        """Its (leaf, chain, draw) part of the log."""
        multiples, step = self.fields[partition][:2]
        return layer_at(self.lattices[partition], leaves, multiples[layer], step, self.state)

    def select(self, chains: slice, draws: slice) -> Self:
        return replace(self, state=self.state[chains, draws])

    def parameters(self, names: Sequence[str]) -> dict[str, Floats]:
        """A range is in units of the field's first axis."""
        found = {}
        for lattice, field in zip(self.lattices, self.fields, strict=True):
            values = np.exp(field.hyper[self.state]) * [1, lattice.width[0], 1]
            axes = ",".join(names[axis] for axis in lattice.axes)
            suffix = f"[{axes}]" if len(self.fields) > 1 else ""
            found[f"field_floor{suffix}"] = _floor(field.intercept[self.state])
            for which, place in np.ndindex(values.shape[2:]):
                name = f"{'type_' * which}field_{HYPERPARAMETERS[place]}{suffix}"
                found[name] = values[..., which, place]
        return found

    def to_record(self) -> Record:
        """States that no draw uses are left out."""
        used, state = np.unique(self.state, return_inverse=True)
        arrays: dict[str, Any] = {"field_state": state.reshape(self.state.shape).astype(np.int64)}
        for number, (multiples, *rest) in enumerate(self.fields):
            own = zip(_SAVED, [multiples[..., used], *(one[used] for one in rest)], strict=True)
            arrays |= {f"{name}_{number}": array for name, array in own}
        return {"divergences": self.divergences, "types_have_floor": self.types_have_floor}, arrays

    @classmethod
    def load(cls, header: Mapping[str, Any], archive: CheckedArchive, layout: Layout) -> Self:
        state = archive.take("field_state", Expected(np.int64, layout.shape))
        (states,) = archive.shape("field_step_0", Expected(np.float64, (up_to(state.size, 1),)))
        layers, fields, divergences = layers_for(layout.types), [], header["divergences"]
        for number, lattice in enumerate(_lattices(layout)):
            each = Expected(np.float64, (states,))
            multiples = Expected(np.int16, (layers, lattice.coefficients, states))
            hyper = Expected(np.float64, (states, min(layers, 2), 3))
            own = zip(_SAVED, (multiples, each, hyper, each), strict=True)
            field = States(*(archive.take(f"{name}_{number}", one) for name, one in own))
            largest = field.step * np.abs(field.multiples).max(axis=(0, 1))
            require(field.step > 0, np.abs(field.hyper) < MOST_LOG)
            require(largest < MOST_LOG, np.abs(field.intercept) < MOST_LOG)
            fields.append(field)
        require(state >= 0, state < states, divergences is None or operator.index(divergences) >= 0)
        floored = bool(header["types_have_floor"])
        return cls(_lattices(layout), tuple(fields), state, divergences, types_have_floor=floored)


def _lattices(layout: Layout) -> tuple[Lattice, ...]:
    return tuple(one.lattice for one in layout.partitions if isinstance(one, Tiling))


def _floor(intercept: Floats) -> Floats:
    """The least value of a field's factor."""
    return np.exp(-np.logaddexp(0, intercept))
