"""The fit against simpler methods, on events that none of them saw."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, Ints, PoissonBartWarning, pd, sums_by
from poisson_bart.baselines.kernel import MAX_KERNEL_EVENTS
from poisson_bart.baselines.ratios import BINS, Masses, kernel_axes, kernel_ratio, quadratic_niche
from poisson_bart.baselines.rivals import fit_rivals
from poisson_bart.domain import (
    Covariates,
    Domain,
    Estimate,
    Events,
    PresenceBackground,
    Window,
    check_limit,
    find_repeats,
    group_rows,
    row_weights,
)
from poisson_bart.measures.blocks import Blocks, square_blocks
from poisson_bart.measures.exceedance import average_rate
from poisson_bart.measures.scores import event_gains
from poisson_bart.measures.splits import Split, by_place
from poisson_bart.options.outputs import Outputs
from poisson_bart.options.settings import Settings
from poisson_bart.posterior.diagnostics import diagnose
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.posterior.sampling import sample_posterior

OURS = "poisson-bart"
LEAST_EVENTS, FOLDS = 30, 3
# An event that is not exact is scored by the mean rate at so many places where it may be.
PLACES_AN_EVENT = 32


class Gains(NamedTuple):
    """Terms of each method's log score, less a constant's. A unit's are held out together."""

    by_method: dict[str, Floats]
    unit: Ints
    events: Any = 1.0  # in each term


@dataclass
class Comparison:
    """Each event is held out once: at random, or with its block of the map.

    Events at one place stay together, and counts are split event by event.
    """

    events: Events
    domain: Domain
    covariates: Covariates
    settings: Settings
    folds: int | None = None
    blocks: int | None = None

    def __post_init__(self) -> None:
        """Refuse now what cannot be compared."""
        Outputs(folds=self.folds, blocks=self.blocks)
        check_limit(self.events.total, MAX_KERNEL_EVENTS, "events", "compare on a part of the data")
        self._rng, domain = np.random.default_rng(self.settings.seed), self.domain
        if isinstance(domain, Window):
            self._rows, self._unit = _one_by_one(self.events, domain, self.settings, self._rng)
        else:
            places = domain.located.presences if domain.located else domain.presences
            first, self._unit = group_rows(places)
            if not domain.located and 2 * len(first) < len(places):  # Few classes, not few places.
                self._unit = np.arange(len(places))
        if (units := self._unit.max(initial=-1) + 1) < LEAST_EVENTS:
            raise InputError(f"a comparison needs {LEAST_EVENTS} events or more, not {units}")
        self._blocks, seen, folds = None, np.arange(units), self.folds or FOLDS
        if self.blocks:
            self._blocks, self._unit, self._others = self._in_blocks(self.blocks)
            seen = np.union1d(self._unit, self._others)
            units = np.prod(self._blocks.shape)
        self._fold = np.full(units, -1)
        self._fold[seen] = self._rng.permutation(len(seen)) % folds
        if len(np.unique(self._fold[self._unit])) < 2 or len(seen) < folds:
            raise InputError(f"the events lie in too few blocks for {folds} folds; raise blocks")

    def _in_blocks(self, count: int) -> tuple[Blocks, Ints, Ints]:
        """And the block of each event; and of the background's rows, or all that were observed."""
        if isinstance(window := self.domain, Window):
            blocks = square_blocks(window, count, self.events)
            cells = blocks.cells(window)
            seen = blocks.of(cells, window)[row_weights(cells, window) > 0]
            return blocks, blocks.of(self._rows, window), seen
        if not (located := window.located):
            raise InputError("blocks need places: give both tables the columns x and y")
        places = np.r_[located.presences, located.background]
        box = Window.box(np.c_[places.min(axis=0), places.max(axis=0) + 1e-9])
        blocks = square_blocks(
            replace(box, ground=located.stack.window.ground if located.stack else None), count
        )
        return blocks, blocks.at(located.presences), blocks.at(located.background)

    def table(self, jobs: int, progress: bool) -> Any:
        """A data frame with a row for each method."""
        self._run = jobs, progress
        found = [one for fold in range(self._fold.max() + 1) for one in self._gains(fold)]
        unit = np.unique(np.concatenate([one.unit for one in found]), return_inverse=True)[1]
        events = sums_by(unit, np.concatenate([one.events + 0 * one.unit for one in found]))
        names = list(found[0].by_method)
        gains = np.array(
            [sums_by(unit, np.concatenate([it.by_method[k] for it in found])) for k in names]
        )
        columns = {}
        for name, sums in (("score", gains), ("lead", gains[0] - gains)):
            columns[name] = mean = sums.sum(axis=1) / events.sum()
            spread = (sums - mean[:, None] * events).std(axis=1, ddof=1)
            columns[f"{name}_se"] = spread * np.sqrt(len(events)) / events.sum()
        return pd.DataFrame({"method": names, **columns}).round(6)

    def _fitted(self, fold: int, events: Events, domain: Domain) -> Posterior:
        posterior = sample_posterior(events, domain, self.settings, *self._run, self.covariates)
        if not (convergence := diagnose(posterior)).converged:
            warnings.warn(f"Fold {fold + 1}: {convergence.message}", PoissonBartWarning, 1)
        return posterior

    def _gains(self, fold: int) -> Iterator[Gains]:
        is_held, window = self._fold[self._unit] == fold, self.domain
        if isinstance(window, PresenceBackground):
            yield from [self._of_presences(fold, is_held, window)] if is_held.any() else []
            return
        train, test = self._rows.take(~is_held), self._rows.take(is_held)
        seen = self._blocks.without(window, self._fold == fold) if self._blocks else window
        ours = self._fitted(fold, train, seen).over(window=window)
        points = train.placed(window, self._rng).points
        copies = np.tile(np.arange(test.total), 1 if test.widths is None else PLACES_AN_EVENT)
        places = test.take(copies).placed(window, self._rng).points
        unit = self._unit[is_held]
        observed = Masses(
            points, np.ones(len(points)), np.unique(self._unit[~is_held], return_inverse=True)[1]
        )
        if train.type_count > 1:
            yield Gains(_of_types(ours, seen, train, observed, test, places), unit)
        elif self._blocks:
            yield from self._of_blocks(
                fold, ours, seen, observed._replace(group=self._unit[~is_held]), places, unit
            )
        else:
            split = Split(points, places, test.total / train.total)
            estimates: dict[str, Estimate] = {OURS: ours, **fit_rivals(points, window)}
            yield Gains(
                {k: event_gains(it, split, test.total) for k, it in estimates.items()}, unit
            )

    def _of_blocks(
        self, fold: int, ours: Posterior, seen: Window, observed: Masses, places: Floats, unit: Ints
    ) -> Iterator[Gains]:
        """The Poisson log likelihood: terms for the events, and for what each block should hold."""
        window, blocks, constant = (
            ours.window,
            self._blocks,
            average_rate(len(observed.points), seen),
        )
        assert blocks is not None
        axes = kernel_axes(window)
        lines = [
            window.edges(k, BINS[len(axes)] if k in axes else 1) for k in range(window.dimension)
        ]
        cells = blocks.cells(window, tuple(lines))
        block, expected = (
            blocks.of(cells, window),
            row_weights(cells, window) * window.replicates * constant,
        )
        is_held = self._fold[block] == fold
        ratio = kernel_ratio(window, observed, Masses(cells.points, expected * ~is_held, block))
        rates = {OURS: ours.intensity(places) / constant, "kernel": ratio(places)}
        yield Gains(_with_constant({k: _log_means(it, len(unit)) for k, it in rates.items()}), unit)
        whole = blocks.cells(window)
        whole = whole.take(self._fold[blocks.of(whole, window)] == fold)
        counts = ours.expected_counts(whole.boxes, whole.districts).mean(axis=(0, 1))
        own, block, expected = blocks.of(whole, window), block[is_held], expected[is_held]
        by_kernel = expected * (1 - ratio(cells.points[is_held]))
        surplus = {OURS: np.r_[expected, -counts], "kernel": np.r_[by_kernel, 0 * counts]}
        yield Gains(_with_constant(surplus), np.r_[block, own], 0.0)

    def _of_presences(self, fold: int, is_held: Bools, tables: PresenceBackground) -> Gains:
        """The log density of each held-out presence among the background of its part."""
        train = test = tables.background
        if self._blocks:
            train, test = (
                tables.background[(self._fold[self._others] == fold) == it] for it in (0, 1)
            )
            if not len(test):
                raise InputError("a fold's blocks hold presences but no background; lower blocks")
        presences = tables.presences[~is_held]
        fewer = tables._replace(presences=presences, background=train, located=None)
        rates: dict[str, Callable[[Floats], Floats]] = {
            OURS: self._fitted(fold, Events(presences), fewer).mean,
            "quadratic regression": quadratic_niche(presences, train, tables.classes),
        }
        logs = {
            k: np.log(at(tables.presences[is_held]) / at(test).mean()) for k, at in rates.items()
        }
        return Gains(_with_constant(logs), self._unit[is_held])


def _of_types(
    ours: Posterior, seen: Window, train: Events, observed: Masses, test: Events, places: Floats
) -> dict[str, Floats]:
    """The log chance of each held-out event's type, given its place."""
    window, kinds = ours.window, range(train.type_count)
    sizes = np.bincount(train.kinds, minlength=len(kinds)) + 0.5
    averages = np.array([average_rate(sizes[kind], seen.of_type(kind)) for kind in kinds])[:, None]

    def exposures(points: Floats) -> Floats:
        return np.exp([window.of_type(kind).log_exposure(points) for kind in kinds])

    def log_chances(rates: Floats) -> Floats:
        means = (rates * exposures(places)).reshape(len(kinds), -1, max(test.total, 1)).sum(axis=1)
        return np.log(means[test.kinds, np.arange(test.total)] / means.sum(axis=0)[: test.total])

    shares = averages * exposures(observed.points)
    ratios = [
        kernel_ratio(
            window,
            observed._replace(weights=1.0 * (train.kinds == kind)),
            observed._replace(weights=own),
        )
        for kind, own in enumerate(shares / shares.sum(axis=0))
    ]
    rates = {
        OURS: np.array([replace(ours, shown=(kind,)).mean(places) for kind in kinds]),
        "kernel": averages * np.array([ratio(places) for ratio in ratios]),
    }
    return _with_constant({k: log_chances(it) - log_chances(averages) for k, it in rates.items()})


def _log_means(rates: Floats, events: int) -> Floats:
    """Over each event's places."""
    return np.log(rates.reshape(-1, events).mean(axis=0)) if events else rates


def _with_constant(gains: dict[str, Floats]) -> dict[str, Floats]:
    return gains | {"constant": np.zeros(len(gains[OURS]))}


def _one_by_one(
    events: Events, window: Window, settings: Settings, rng: np.random.Generator
) -> tuple[Events, Ints]:
    """A row for each event, and its place. With extra variation, one stands for each place."""
    events, place = by_place(events, repeats := find_repeats(events, window))
    if repeats and settings.has_extra_variation:
        order = rng.permutation(len(place))
        place, first = np.unique(place[order], return_index=True)
        events = events.take(order[first])
    return events, place


def verdicts(table: Any) -> list[str]:
    """A sentence for each rival. A lead within two standard errors settles nothing."""
    lines = []
    for row in table.iloc[1:].itertuples():
        word = "better than" if row.lead > 0 else "worse than"
        word = word if abs(row.lead) > 2 * row.lead_se else "about as well as"
        lines.append(
            f"The fit predicts {word} the {row.method}: {row.lead:+.3f} an event "
            f"(standard error {row.lead_se:.3f})."
        )
    return lines
