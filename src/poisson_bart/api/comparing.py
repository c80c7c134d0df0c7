"""The fit against simpler methods, on events that none of them saw."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from poisson_bart.base import Bools, InputError, Ints, PoissonBartWarning, pd, sums_by
from poisson_bart.baselines.kernel import MAX_KERNEL_EVENTS
from poisson_bart.baselines.ratios import Masses
from poisson_bart.domain import (
    Covariates,
    Domain,
    Events,
    PresenceBackground,
    Window,
    check_limit,
    find_repeats,
    group_rows,
    row_weights,
)
from poisson_bart.measures.blocks import Blocks, square_blocks
from poisson_bart.measures.splits import by_place
from poisson_bart.options.outputs import Outputs
from poisson_bart.options.settings import Settings
from poisson_bart.posterior.diagnostics import diagnose
from poisson_bart.posterior.posterior import Posterior
from poisson_bart.posterior.sampling import sample_posterior
from .backtesting import Backtest
from .scoring import Fold, Gains, of_blocks, of_events, of_presences, of_types

LEAST_EVENTS, FOLDS = 30, 3
# An event that is not exact is scored by the mean rate at so many places where it may be.
PLACES_AN_EVENT = 32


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

    def _gains(self, number: int) -> list[Gains]:
        is_held, window, rng = self._fold[self._unit] == number, self.domain, self._rng
        if isinstance(window, PresenceBackground):
            return self._of_presences(number, is_held, window) if is_held.any() else []
        train, test = self._rows.take(~is_held), self._rows.take(is_held)
        seen = self._blocks.without(window, self._fold == number) if self._blocks else window
        ours = self._fitted(number, train, seen).over(window=window)
        fitted = Masses(
            train.placed(window, rng).points, np.ones(train.total), self._unit[~is_held]
        )
        copies = np.tile(np.arange(test.total), 1 if test.widths is None else PLACES_AN_EVENT)
        places = test.take(copies).placed(window, rng).points
        fold = Fold(ours, seen, fitted, train.kinds, test, places, self._unit[is_held])
        if train.type_count > 1:
            return of_types(fold)
        return (
            of_blocks(fold, self._blocks, self._fold == number) if self._blocks else of_events(fold)
        )

    def _of_presences(self, number: int, is_held: Bools, tables: PresenceBackground) -> list[Gains]:
        """The background is only split by blocks."""
        train, test = (
            tables._replace(presences=tables.presences[it], located=None)
            for it in (~is_held, is_held)
        )
        blocks = None
        if self._blocks:
            if not (held := self._fold[self._others] == number).any() or held.all():
                raise InputError("some folds hold presences but no background; lower blocks")
            train = train._replace(background=tables.background[~held])
            test, blocks = test._replace(background=tables.background[held]), self._others[held]
        ours = self._fitted(number, Events(train.presences), train)
        return of_presences(ours, train, test, self._unit[is_held], blocks)


def comparison_of(
    events: Events, domain: Domain, covariates: Covariates, settings: Settings, asked: Outputs
) -> "Comparison | Backtest":
    data = events, domain, covariates, settings
    if asked.last is None:
        return Comparison(*data, asked.folds, asked.blocks)
    if asked.folds is not None:
        raise InputError("give folds or last, not both")
    return Backtest(*data, asked.last, asked.period, asked.blocks)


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
    lines, unit = [], "in CRPS" if "crps" in table else "an event"
    for row in table.iloc[1:].itertuples():
        word = "better than" if row.lead > 0 else "worse than"
        word = word if abs(row.lead) > 2 * row.lead_se else "about as well as"
        lines.append(
            f"The fit predicts {word} the {row.method}: {row.lead:+.3f} {unit} "
            f"(standard error {row.lead_se:.3f})."
        )
    return lines
