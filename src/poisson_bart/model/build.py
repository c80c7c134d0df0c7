"""The one place that asks what kind of fit this is: it chooses the model's three parts."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from poisson_bart.base import InputError
from poisson_bart.domain import (
    Covariates,
    Domain,
    Events,
    PresenceBackground,
    joined,
    relative_weights,
)
from poisson_bart.options.settings import Settings
from poisson_bart.readers import pooled_cycle
from poisson_bart.sampler.chain import Model
from poisson_bart.sampler.disaggregation import AnnealedDisaggregation, Disaggregation
from poisson_bart.sampler.dispersion import DispersionSampler, feels_annealing
from poisson_bart.sampler.field.component import FieldSampler
from poisson_bart.sampler.field.curves import BAND_RATE, COARSE_BAND_RATE, bands_of
from poisson_bart.sampler.field.design import Design, new_design
from poisson_bart.sampler.field.on_aggregates import FieldOnAggregates
from poisson_bart.sampler.field.prior import INTERACTION_SD_SHAPE
from poisson_bart.sampler.field.trade import Trade
from poisson_bart.sampler.intensity import Intensity
from poisson_bart.sampler.intercept import InterceptSampler
from poisson_bart.sampler.keepers import CurveKeeper, LinearKeeper
from poisson_bart.sampler.likelihoods.aggregated import Aggregated
from poisson_bart.sampler.likelihoods.imputed import Imputed
from poisson_bart.sampler.likelihoods.poisson import Poisson
from poisson_bart.sampler.marks import MarkSampler
from poisson_bart.sampler.patches.component import PatchSampler
from poisson_bart.sampler.stopping import LARGE_COUNTS
from poisson_bart.sampler.supports.boxes import Boxes
from poisson_bart.sampler.supports.cells import Cells
from poisson_bart.sampler.supports.features import group_numbers
from poisson_bart.sampler.supports.terms import design_of
from poisson_bart.sampler.trees.component import TreeSet
from poisson_bart.sampler.trees.on_boxes.component import TreesOnBoxes
from poisson_bart.sampler.trees.on_boxes.count_tables import new_counts
from . import priors
from .background import against_background
from .makers import Maker, trees_on_sites
from .planning import MOST_TILED_AXES, grow_tilings, plan_frames
from .recording import Recording, recording_of


def build_model(
    events: Events, domain: Domain, settings: Settings, covariates: Covariates
) -> Model:
    """Of events in a window, or of the presences of some tables against their background."""
    linear = domain.linear if isinstance(domain, PresenceBackground) else ()
    if settings.trees == 0 and not (
        settings.has_field or linear or any(it.linear for it in covariates)
    ):
        raise InputError("with no smooth field and no linear terms, trees must be 1 or more")
    if isinstance(domain, PresenceBackground):
        return against_background(events, domain, settings)
    window, is_papers = domain, settings.prior == "paper"
    is_plain = events.types is None and events.districts is None and not window.network
    if is_papers and (covariates or not is_plain):
        lacking = "lines" if window.network else "covariates, types or districts"
        raise InputError(f"the paper's prior has no {lacking}: leave out prior")
    is_low = window.dimension <= MOST_TILED_AXES
    rng, extra = np.random.default_rng(settings.seed), settings.has_extra_variation
    recording = None if is_papers else recording_of(events, window, extra, rng)
    is_tiled = settings.has_field or bool(covariates) or events.types is not None
    is_tiled |= bool(window.network or (recording and recording.rows and is_low))
    settings = settings.filled(window.dimension)
    frames = plan_frames(events, window, settings, covariates) if is_tiled else []
    if recording is None:  # The paper's model knows only exact events.
        lines = [window.edges(axis, settings.number("grid")) for axis in range(window.dimension)]
        recording = Recording.of_exact(events.impute(window, lines, rng))
    exact = recording.exact
    if outside := np.count_nonzero(~window.contains(exact.points)):
        raise InputError(f"{outside:,} events are outside the window or not finite")
    if unseen := np.count_nonzero(~exact.possible_in(window)):
        raise InputError(f"{unseen:,} events lie where the exposure is zero")

    tilings = grow_tilings(frames, recording.rough, window, covariates)
    shared = window, settings.number("grid"), tilings, tuple(covariates)
    support = Cells(*shared) if is_tiled and is_low else Boxes(*shared, settings.number("trees"))
    return _in_window(events, recording, support, settings, None)


def _in_window(
    events: Events,
    recording: Recording,
    support: Cells | Boxes,
    settings: Settings,
    rough: Intensity | None,
) -> Model:
    likelihood, tilings = _likelihood(recording, support, rough), support.tilings
    has_terms = any(one.terms for one in tilings)
    prior = priors.intercept_prior(likelihood.net_totals, likelihood.exposure, has_terms)
    aggregated = likelihood if isinstance(likelihood, Aggregated) else None
    components: list[Maker] = [partial(MarkSampler, recording.marks)] if recording.marks else []
    field = FieldOnAggregates if aggregated else FieldSampler
    coarse = [
        any(
            recording.is_coarser_than(one)
            for one in support.covariates
            if one.name in tiling.covariates
        )
        for tiling in tilings
    ]
    curves: list[Maker] = []
    for number, tiling in enumerate(tilings):
        if settings.has_field or tiling.terms:
            design = _design(support, number, likelihood, coarse[number], settings.has_field)
            components.append(partial(field, number, design, likelihood, prior))
            curves += [partial(CurveKeeper, number)] * bool(tiling.curves and settings.has_field)
            curves += [partial(LinearKeeper, number)] * bool(tiling.terms)
    if isinstance(support, Cells) and settings.has_field:
        components += [partial(Trade, other, len(tilings) - 1) for other in range(len(tilings) - 1)]
    if aggregated and recording.rows and recording.are_whole:
        scales = relative_weights(recording.rows, support.window)
        if settings.has_extra_variation:
            components.append(partial(DispersionSampler, aggregated, scales))
            components.append(partial(Disaggregation, aggregated, prior))
        else:
            components.append(partial(AnnealedDisaggregation, aggregated, prior, scales))
    elif aggregated:
        components.append(partial(Disaggregation, aggregated, prior))
    elif tilings:
        components.append(partial(InterceptSampler, likelihood, prior))
    components += curves
    for number, tiling in enumerate(tilings):
        if tiling.trees:
            axes, groups = len([*tiling.axes, *tiling.covariates]), group_numbers(tiling.features)
            sparse = settings.has_field
            own = priors.learned_prior(
                settings, groups, tiling.trees, axes, sparse, 0, coarse[number]
            )
            own = priors.with_rare_splits(own, tiling, settings)
            if len(tiling.axes) == 2 and sparse and not settings.gamma:
                leaves, counts = likelihood.quadrature.keys[number][:, 0], likelihood.counts[number]
                plane = tiling.lattice, leaves, support.window.bounds[tiling.axes]
                components.append(partial(PatchSampler, number, *plane, counts))
            components.append(trees_on_sites(support, number, likelihood, own, settings))
    if isinstance(support, Boxes):
        components.append(_trees_on_boxes(support, likelihood, settings))
    guided = partial(_in_window, events, recording, support, settings)
    is_annealed = aggregated and settings.has_field and feels_annealing(aggregated)
    pace = LARGE_COUNTS if is_annealed else support.pace
    parts = likelihood, tuple(components), pace, guided if likelihood.quadrature.is_sample else None
    return Model(settings, support, events, recording.exact, *parts)


def _design(
    support: Cells | Boxes, number: int, likelihood: Poisson, is_coarse: bool, is_smooth: bool
) -> Design:
    """Unless it `is_smooth`, the field is flat and moves the linear terms alone."""
    tiling, keys = support.tilings[number], likelihood.quadrature.keys[number]
    covariates = {one.name: one for one in support.covariates}
    curves = [*tiling.curves.items()] * is_smooth
    pooled = pooled_cycle(support.window, support.covariates)
    read = [covariates[one.name] if column else None for column, one in curves]
    bands = [bands_of(one, it, it is pooled) for (_, one), it in zip(curves, read, strict=True)]
    rate = COARSE_BAND_RATE if is_coarse else BAND_RATE
    own = [tiling.curve_bins(column)[keys[:, column]] for column, _ in curves]
    bins = np.array(own, np.int64).reshape(len(own), len(keys))
    terms, types = design_of(tiling.terms, keys), len(likelihood.totals)
    design = new_design(tiling.lattice, keys[:, 0], types, bands, bins, terms, rate)
    if not is_smooth:
        return design._replace(is_flat=True)
    if isinstance(support, Boxes):
        design = design._replace(is_one_of_many=True)
        bins = np.tile(support.segments(number, keys[:, 0])[0], (len(support.names), 1, 1))
    else:
        if number and tiling is support.tilings[-1]:
            design = design._replace(sd_shape=INTERACTION_SD_SHAPE, has_floor=False)
        elif len(support.tilings) > 1:  # These cost less than that one, and mix more slowly.
            design = design._replace(least_turns=2)
        bins = np.stack([tiling.bins_of(keys, kind).T for kind in range(design.types)], axis=1)
        # One band is a slope or a set of classes, which cannot pass for a step.
        names = {(one.kind, one.name): n for n, (_, one) in enumerate(curves) if len(bands[n]) > 1}
        curve_of = [names.get((one.kind, one.name), -1) for one in tiling.features]
        design = design._replace(curve_of=np.array(curve_of, np.int64))
    return design._replace(bins=design.by_unit(bins, np.int16))


def _likelihood(recording: Recording, support: Cells | Boxes, rough: Intensity | None) -> Poisson:
    fixed, rows = recording.fixed, recording.rows
    if isinstance(support, Boxes):
        if rows is None:
            return Poisson(fixed, support.quadrature(fixed.points))
        return Imputed(rows, recording.rough, support)
    if rows is None:
        return Poisson(fixed, support.quadrature(fixed, None, False, rough))
    quadrature = support.quadrature(
        joined([fixed, recording.rough]), rows, recording.are_whole, rough
    )
    return Aggregated(
        fixed, recording.rough, rows, recording.row_counts, recording.are_whole, quadrature
    )


def _trees_on_boxes(boxes: Boxes, likelihood: Poisson, settings: Settings) -> Maker:
    window, events, trees, axes = boxes.window, likelihood.fixed, boxes.trees, len(boxes.names)
    # With no intercept, the trees together make up the mean rate.
    log_mean = 0 if boxes.tilings else math.log(max(events.total, 1) / likelihood.exposure) / trees
    if settings.prior == "paper":
        prior = priors.paper_prior(settings, events, window, log_mean)
    else:
        free = min(trees, priors.free_trees(axes))
        if boxes.tilings and settings.delta is None:
            # The curves leave the trees interactions, which take depth.
            settings = replace(settings, delta=priors.SPARSE_DELTA)
        prior = priors.learned_prior(settings, np.arange(axes), free, axes, False, log_mean)
    own = TreeSet(len(boxes.tilings), trees, np.full(axes, boxes.grid), prior, settings)
    cells_of = partial(window.cell_index, grid=boxes.grid)
    counts = new_counts(cells_of(events.points), boxes.grid, events.counts)
    leaves = (keys[:, 0] for keys in likelihood.quadrature.keys)
    segments = [boxes.segments(*each)[0] for each in enumerate(leaves)]
    return partial(TreesOnBoxes, own, counts, boxes.weights(), segments, cells_of)
