"""The held-out log scores of one fold, each less a constant's, for the fit and its rivals."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Bools, Floats, Ints
from poisson_bart.baselines.ratios import BINS, Masses, kernel_axes, kernel_ratio, quadratic_niche
from poisson_bart.baselines.rivals import fit_rivals
from poisson_bart.domain import Estimate, Events, PresenceBackground, Window, row_weights
from poisson_bart.measures.blocks import Blocks
from poisson_bart.measures.exceedance import average_rate
from poisson_bart.measures.scores import event_gains
from poisson_bart.measures.splits import Split
from poisson_bart.posterior.posterior import Posterior

OURS = "poisson-bart"


class Gains(NamedTuple):
    """Terms of each method's score. A unit, which is a place or a block, is held out whole."""

    by_method: dict[str, Floats]
    unit: Ints
    events: Any = 1.0  # in each term


class Fold(NamedTuple):
    ours: Posterior  # over the whole window
    seen: Window  # as the fit had it
    train: Masses  # the events, each at one place, and their units
    kinds: Ints  # their types
    test: Events
    places: Floats  # a place for each of those, once or several times over
    unit: Ints


def of_events(fold: Fold) -> list[Gains]:
    split = Split(fold.train.points, fold.places, fold.test.total / len(fold.kinds))
    estimates: dict[str, Estimate] = {OURS: fold.ours, **fit_rivals(split.train, fold.seen)}
    gains = {name: event_gains(it, split, fold.test.total) for name, it in estimates.items()}
    return [Gains(gains, fold.unit)]


def of_blocks(fold: Fold, blocks: Blocks, is_held: Bools) -> list[Gains]:
    """The Poisson log likelihood: terms for the events, and for what each block should hold."""
    ours, window = fold.ours, fold.ours.window
    constant, axes = average_rate(len(fold.kinds), fold.seen), kernel_axes(window)
    sides = [BINS[len(axes)] if axis in axes else 1 for axis in range(window.dimension)]
    cells = blocks.cells(window, tuple(map(window.edges, range(window.dimension), sides)))
    block = blocks.of(cells, window)
    expected, held = row_weights(cells, window) * window.replicates * constant, is_held[block]
    ratio = kernel_ratio(window, fold.train, Masses(cells.points, expected * ~held, block))
    rates = {OURS: ours.intensity(fold.places) / constant, "kernel": ratio(fold.places)}
    logs = {name: np.log(_by_event(it, fold)) for name, it in rates.items()}
    whole = blocks.cells(window)
    whole = whole.take(is_held[blocks.of(whole, window)])
    counts = ours.expected_counts(whole.boxes, whole.districts).mean(axis=(0, 1))
    by_kernel = expected[held] * (1 - ratio(cells.points[held]))
    surplus = {OURS: np.r_[expected[held], -counts], "kernel": np.r_[by_kernel, 0 * counts]}
    return [
        _gains(logs, fold.unit),
        _gains(surplus, np.r_[block[held], blocks.of(whole, window)], 0),
    ]


def of_types(fold: Fold) -> list[Gains]:
    """The log chance of each event's type, given its place."""
    window, train, kinds = fold.ours.window, fold.train, range(fold.test.type_count)
    sizes = np.bincount(fold.kinds, minlength=len(kinds)) + 0.5
    averages = np.array([[average_rate(sizes[kind], fold.seen.of_type(kind))] for kind in kinds])

    def exposures(points: Floats) -> Floats:
        return np.exp([window.of_type(kind).log_exposure(points) for kind in kinds])

    def log_chances(rates: Floats) -> Floats:
        means = _by_event(rates * exposures(fold.places), fold)
        return np.log(means[fold.test.kinds, np.arange(fold.test.total)] / means.sum(axis=0))

    shares, ratios = averages * exposures(train.points), []
    for kind, expected in enumerate(shares / shares.sum(axis=0)):
        observed = train._replace(weights=np.where(fold.kinds == kind, 1.0, 0))
        ratios.append(kernel_ratio(window, observed, train._replace(weights=expected))(fold.places))
    ours = np.array([replace(fold.ours, shown=(kind,)).mean(fold.places) for kind in kinds])
    rates = {OURS: ours, "kernel": averages * ratios}
    return [
        _gains({k: log_chances(it) - log_chances(averages) for k, it in rates.items()}, fold.unit)
    ]


def of_presences(
    ours: Posterior,
    train: PresenceBackground,
    test: PresenceBackground,
    unit: Ints,
    blocks: Ints | None,
) -> list[Gains]:
    """The log density of each presence among the background, whose rows may have `blocks`.

    Each block is then charged for what it should hold. That adds up to 0, but steadies its sum.
    """
    rival = quadratic_niche(train.presences, train.background, train.classes)
    logs, surplus = {}, {}
    for name, at in {OURS: ours.mean, "quadratic regression": rival}.items():
        rates = at(test.background)
        logs[name] = np.log(at(test.presences) / rates.mean())
        surplus[name] = (1 - rates / rates.mean()) * len(unit) / len(rates)
    return [_gains(logs, unit), *([] if blocks is None else [_gains(surplus, blocks, 0)])]


def _by_event(values: Floats, fold: Fold) -> Floats:
    """The mean over each held-out event's places, along the last axis."""
    count = fold.test.total
    return values.reshape(*values.shape[:-1], -1, count).mean(axis=-2) if count else values


def _gains(by_method: dict[str, Floats], unit: Ints, events: float = 1) -> Gains:
    return Gains(by_method | {"constant": np.zeros(len(unit))}, unit, events)
