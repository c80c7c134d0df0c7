"""A fit carried forward, as a posterior over a later window."""

from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import InputError, derive_seed
from poisson_bart.domain import Covariate, Events, Window
from poisson_bart.model.planning import is_separable
from poisson_bart.options.settings import Settings
from poisson_bart.readers import needed_time_axis
from poisson_bart.sampler.changes import MOST_LOG, ChangeDraws, Changes
from poisson_bart.sampler.curve_draws import CurveDraws
from poisson_bart.sampler.field.draws import FieldDraws
from poisson_bart.sampler.intensity import Draws
from poisson_bart.sampler.patches.draws import PatchDraws
from poisson_bart.sampler.supports.cells import Cells
from poisson_bart.sampler.supports.tiling import Tiling
from poisson_bart.sampler.trees.draws import TreeDraws
from ..posterior import Posterior
from .ceiling import add_ceiling
from .fields import field_ahead
from .lattices import Later, base_depth, lattice_ahead
from .seasons import seasons_of
from .steps import add_steps
from .trend import add_trend


def check_model(settings: Settings) -> None:
    if not settings.has_field:
        raise InputError(
            "trees alone say nothing of how a rate drifts, so a forecast needs the default model; "
            "fit without prior and smooth"
        )


def forecast(past: Posterior, window: Window, covariates: tuple[Covariate, ...]) -> Posterior:
    """The same fit and window always give the same draws."""
    check_model(past.settings)
    axis, old = needed_time_axis(window), past.in_window.tilings
    rng = np.random.default_rng(derive_seed(past.settings.seed, "forecast"))
    if len(old) > 1 and not is_separable(window, old[1].axes[0]):
        raise InputError(
            "the forecast's exposure must be a map times a function of time, as the fitted one is"
        )
    timed = [number for number, one in enumerate(old) if axis in one.axes]
    tilings = tuple(
        replace(one, lattice=lattice_ahead(one, past.window, window, axis)) if n in timed else one
        for n, one in enumerate(old)
    )
    components = [_carried(one, past, tilings, rng) for one in past.components]
    (fields,) = (one for one in components if isinstance(one, FieldDraws))
    tables = {n: _changes(past, Later.of(n, tilings[n], window, axis), fields, rng) for n in timed}
    if changes := {number: table for number, table in tables.items() if table}:
        components.append(ChangeDraws(changes))
    types = None if past.events.types is None else past.events.types[:0]
    nothing = Events(past.points[:0], None, None, types, past.type_names)
    support = Cells(window, past.grid, tilings, covariates)
    own = replace(past, components=tuple(components), support=support)
    return replace(own, events=nothing, exact=nothing, past=past)


def _changes(
    past: Posterior, later: Later, fields: FieldDraws, rng: np.random.Generator
) -> Changes | None:
    """None if no draw has any."""
    shape = past.events.type_count, len(later.leaves), past.chains, past.kept
    logs: Any = np.zeros(shape, np.float32)
    add_steps(logs, past, later, rng)
    add_trend(logs, past, later, rng)
    add_ceiling(logs, past, later, fields)
    logs = logs.reshape(*shape[:2], -1).clip(-MOST_LOG, MOST_LOG)
    if not (changes := logs.any(axis=(0, 1))).any():
        return None
    state = (changes.cumsum() * changes).reshape(shape[2:])
    return Changes(later.leaves, np.pad(logs[..., changes], ((0, 0), (0, 0), (1, 0))), state)


def _carried(
    one: Draws, past: Posterior, tilings: tuple[Tiling, ...], rng: np.random.Generator
) -> Draws:
    """The component on the later tilings."""
    if isinstance(one, TreeDraws):
        return replace(one, partitions=tilings)
    if isinstance(one, PatchDraws):
        return replace(one, lattice=tilings[one.partition].lattice)
    if isinstance(one, CurveDraws):
        curves = (
            it._replace(bins=tilings[it.partition].curve_bins(it.column)) for it in one.curves
        )
        return replace(one, curves=tuple(curves))
    if isinstance(one, FieldDraws):
        seasons = seasons_of(past, needed_time_axis(past.window), len(one.fields[0].step), rng)
        fields = list(one.fields)
        for number, (old, new) in enumerate(zip(past.in_window.tilings, tilings, strict=True)):
            if new is not old:
                lattices = old.lattice, new.lattice, base_depth(old, past.window)
                fields[number] = field_ahead(fields[number], *lattices, seasons, rng)
        return replace(one, lattices=tuple(it.lattice for it in tilings), fields=tuple(fields))
    return one
