"""The standard deviations of the curves' bands, in one chain.

A band's coefficients follow their new scale as far as the events leave them free. That needs only
the events and the expected events in each bin, so a step costs next to nothing.
"""

import math

import numpy as np

from poisson_bart.base import Floats
from ..components import Block, ChainState, Component
from ..intensity import EVERYWHERE
from ..jit import entry_point
from ..likelihoods.poisson import Poisson
from .component import FieldSampler
from .curve_draws import CurveDraws
from .curves import BAND_SHAPE, COPIES
from .state import BAND_MOVE, LEAST_LOG_SCALE, Field

LEAST_WIDTH, MOST_WIDTH = 0.3, 4.0
# Rows of the working space, by (type, bin).
EVENTS, MASS, CHANGE, GAIN = range(4)


class CurveSampler(Component):
    """It keeps the curves, whose other moves are the field's. It needs events at sites."""

    draws = CurveDraws

    def __init__(self, partition: int, likelihood: Poisson, state: ChainState) -> None:
        self.partition, self._counts = partition, likelihood.counts[partition]
        fields = (one for one in state.components if isinstance(one, FieldSampler))
        self._owner = next(one for one in fields if one.partition == partition)
        curves = self._owner.field.curves
        self._work = np.zeros((4, len(self._counts), curves.basis.shape[1]))
        self._ratios = np.zeros((len(self._counts), len(curves.curve)))

    def recount(self, state: ChainState) -> None:
        assert state.counts is not None
        self._counts = state.counts[self.partition].astype(np.float64)

    def update(self, state: ChainState, block: Block) -> None:
        if self._owner.updates:
            rates = state.exposure(self.partition) * state.product(EVERYWHERE)
            _move_bands(self._owner.field, self._counts, rates, self._work, self._ratios)
            self._owner.refresh()

    def keep(self, state: ChainState, block: Block) -> Floats:
        """The (type, entry) tables."""
        field = self._owner.field
        return field.logs[:, field.pyramid.nodes() :].copy()


@entry_point
def _move_bands(field: Field, counts: Floats, rates: Floats, work: Floats, ratios: Floats) -> None:
    """For the (type, site) events and expected events; it keeps the latter up to date."""
    curves = field.curves
    for curve in range(len(curves.entry)):
        entry, start = curves.entry[curve], curves.first_entry[curve]
        work[:] = 0.0
        for kind in range(len(counts)):
            events, mass, own, rate = (
                work[EVENTS, kind],
                work[MASS, kind],
                counts[kind],
                rates[kind],
            )
            for site in range(len(rate)):
                place = entry[site] // COPIES - start
                mass[place] += rate[site]
                if own[site]:
                    events[place] += own[site]
        work[GAIN] = 1.0
        for which in range(len(field.band_logs)):
            for band in range(curves.first_band[curve], curves.first_band[curve + 1]):
                for _ in range(field.tries[BAND_MOVE]):
                    _move_band(field, which, band, work, ratios)
        for kind in range(len(counts)):
            gain, rate = work[GAIN, kind], rates[kind]
            for site in range(len(rate)):
                rate[site] *= gain[entry[site] // COPIES - start]
    field.set_scales()


def _move_band(field: Field, which: int, band: int, work: Floats, ratios: Floats) -> None:
    curves, random, types, bins = field.curves, field.random, work.shape[1], work.shape[2]
    step = LEAST_WIDTH * (MOST_WIDTH / LEAST_WIDTH) ** random.random() * random.standard_normal()
    log_sd = field.band_logs[which, band]
    old, new = math.exp(max(log_sd, LEAST_LOG_SCALE)), math.exp(max(log_sd + step, LEAST_LOG_SCALE))
    log_ratio = BAND_SHAPE * step - curves.rate * math.exp(log_sd) * math.expm1(step)
    numbers = range(curves.first_coefficient[band], curves.first_coefficient[band + 1])
    work[CHANGE] = 0.0
    for own in range(types if which else 1):
        kinds = range(own, own + 1 if which else types)
        for number in numbers:
            basis, white = (
                curves.basis[number],
                float(field.white[own + which, field.constant + 1 + number]),
            )
            information = 0.0
            for kind in kinds:
                for place in range(bins):
                    information += (work[EVENTS, kind, place] + 0.01) * basis[place] ** 2
            ratio = ratios[own, number] = math.sqrt(
                (1 + information * old**2) / (1 + information * new**2)
            )
            log_ratio += math.log(ratio) + 0.5 * white**2 * (1 - ratio**2)
            for kind in kinds:
                for place in range(bins):
                    work[CHANGE, kind, place] += (new * ratio - old) * white * basis[place]
    for kind in range(types):
        for place in range(bins):
            change = work[CHANGE, kind, place]
            growth = work[CHANGE, kind, place] = math.expm1(change) if change else 0.0
            mass = work[MASS, kind, place] * work[GAIN, kind, place]
            log_ratio += work[EVENTS, kind, place] * change - mass * growth
    if field.is_accepted(BAND_MOVE, log_ratio):
        field.band_logs[which, band] += step
        for own in range(types if which else 1):
            for number in numbers:
                field.white[own + which, field.constant + 1 + number] *= ratios[own, number]
        for kind in range(types):
            for place in range(bins):
                work[GAIN, kind, place] *= 1 + work[CHANGE, kind, place]
