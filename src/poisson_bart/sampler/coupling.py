"""How a fit's factors meet in the integral, and so what exposure each has given the others."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from poisson_bart.base.arrays import Floats, Ints, distinct_rows
from poisson_bart.domain.covariates import Covariate
from poisson_bart.domain.events import Events
from poisson_bart.domain.window import Window
from poisson_bart.sampler.factors import Factor, Pieces, total_exposure
from poisson_bart.sampler.parts import PartPlan
from poisson_bart.sampler.problem import Problem, pose, pose_on_sites
from poisson_bart.sampler.settings import Settings
from poisson_bart.sampler.sites.features import group_numbers
from poisson_bart.sampler.sites.tables import new_sites
from poisson_bart.sampler.support import total_weight

LEVEL_SHAPE = 0.5


@dataclass(frozen=True)
class Link:
    """The last factor's sites, seen along the axes of an earlier one, are a few *footprints*."""

    footprint_of: Any  # sparse (last factor's site, footprint) ones
    shares: Any  # sparse (footprint, earlier factor's site)


@dataclass(frozen=True)
class Model:
    """What the chains share. The level, times `unit`, times all parts, is the user's rate.

    With `boxes`, the parts are curves along the axes. With `links`, the last part spans the others.
    """

    settings: Settings
    parts: list[PartPlan]
    level_prior: tuple[float, Floats]
    unit: float
    shares: Floats | None = None  # (site,) of a lone part; for curves, see `segments`
    links: Sequence[Link] = ()
    boxes: Problem | None = None
    segments: Sequence[tuple[Ints, Floats]] = ()  # each curve's sites: grid segments and lengths

    def weights(self, part: int, rates: list[Floats]) -> Floats:
        """The (type, site) expected events of one part's sites if it and the level were 1."""
        if self.shares is not None:
            return np.broadcast_to(self.shares, rates[part].shape)
        product = np.ones(rates[-1].T.shape)
        for other, link in enumerate(self.links):
            if other != part:
                product *= link.footprint_of @ (link.shares @ rates[other].T)
        if part == len(self.links):
            return product.T
        link = self.links[part]
        return ((product.T * rates[-1]) @ link.footprint_of) @ link.shares


def level_prior(counts: Floats, exposure: float = 1.0) -> tuple[float, Floats]:
    """The shape and (type,) rates of a wide Gamma whose mean is the level of a constant fit."""
    return LEVEL_SHAPE, LEVEL_SHAPE * exposure / np.maximum(counts.sum(axis=1), 1.0)


def footprints(pieces: Pieces, axes: Sequence[int]) -> tuple[Floats, Ints]:
    """The pieces' distinct (footprint, axis, 2) boxes on these axes, and each piece's."""
    ends = pieces.ends[:, list(axes)].reshape(len(pieces.ends), 2 * len(axes))
    codes = np.column_stack([np.unique(column, return_inverse=True)[1] for column in ends.T])
    distinct, inverse = distinct_rows(codes)
    boxes = np.empty((len(distinct), 2 * len(axes)))
    boxes[inverse] = ends
    return boxes.reshape(len(distinct), len(axes), 2), inverse


def couple(
    factors: list[Factor],
    events: Events,
    window: Window,
    settings: Settings,
    covariates: Sequence[Covariate],
) -> Model:
    """The model of exact events."""

    def plan(factor: Factor, boxes: Floats) -> tuple[PartPlan, Pieces]:
        pieces = factor.pieces(window, covariates, boxes)
        return _plan_part(factor, pieces, events, window, settings, covariates)

    if len(factors[-1].axes) < window.dimension:
        grid, problem = settings.number("grid"), pose(events, window, settings)
        plans, segments = [], []
        for factor, low, high in zip(factors, window.low, window.high, strict=True):
            plans.append(plan(factor, window.bounds[None, factor.axes])[0])
            ends = (factor.lattice.boxes(plans[-1].nodes)[:, 0] - low) / (high - low)
            segment = np.minimum(ends.mean(axis=1) * grid, grid - 1).astype(int)
            segments.append((segment, np.diff(ends)[:, 0]))
        assert problem.support is not None
        prior = level_prior(plans[0].counts, total_weight(problem.support, grid))
        return Model(
            settings, plans, prior, 1 / window.box_volume, boxes=problem, segments=segments
        )
    last, spanning = plan(factors[-1], window.bounds[None])
    unit, prior = 1 / (total_exposure(window) * window.replicates), level_prior(last.counts)
    if len(factors) == 1:
        shares = np.bincount(spanning.site, spanning.share, len(last.nodes)).astype(np.float64)
        return Model(settings, [last], prior, unit, shares=shares)
    plans, links = [], []
    for factor in factors[:-1]:
        boxes, footprint = footprints(spanning, factor.axes)
        part, pieces = plan(factor, boxes)
        ones = (np.ones(len(footprint)), (spanning.site, footprint))
        shares = scipy.sparse.csr_array(
            (pieces.share, (pieces.box, pieces.site)), (len(boxes), len(part.nodes))
        )
        plans.append(part)
        links.append(Link(scipy.sparse.csr_array(ones, (len(last.nodes), len(boxes))), shares))
    return Model(settings, [*plans, last], prior, unit, links=links)


def _plan_part(
    factor: Factor,
    pieces: Pieces,
    events: Events,
    window: Window,
    settings: Settings,
    covariates: Sequence[Covariate],
) -> tuple[PartPlan, Pieces]:
    """Merge the sites that trees cannot tell apart, add the events', and renumber the pieces."""
    at_events = factor.keys(factor.leaves_at(window, events.points), events.points, covariates)
    keys, site = distinct_rows(
        np.concatenate([factor.keys(pieces.nodes, pieces.points, covariates), at_events])
    )
    order = factor.lattice.in_curve_order(keys[:, 0])
    keys, site = keys[order], np.argsort(order)[site]
    types = max(len(events.type_names), 1)
    places = site[len(pieces.nodes) :] + len(keys) * (
        0 if events.types is None else events.types.astype(int)
    )
    counts = np.bincount(places, events.weights, types * len(keys)).reshape(types, -1)
    problem = None
    if factor.trees:
        segments = np.concatenate([factor.segments(keys, kind) for kind in range(types)])
        bins = np.array([feature.bins for feature in factor.features])
        sites, groups = new_sites(segments.T, bins, counts.ravel()), group_numbers(factor.features)
        axes = len(factor.axes) + len(factor.covariates)
        problem = pose_on_sites(
            sites,
            groups,
            factor.trees,
            axes,
            settings,
            settings.has_field and not factor.covariates,
        )
    lattice = factor.lattice if settings.has_field else None
    plan = PartPlan(counts.astype(np.float64), problem, lattice, keys[:, 0].astype(np.int64))
    return plan, pieces._replace(site=site[pieces.site])
