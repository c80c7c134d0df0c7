"""Presences and background: two tables of the same covariates, with no window."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import MAX_COVARIATES, Classes, PresenceBackground, check_limit
from poisson_bart.domain.limits import MAX_CLASSES
from poisson_bart.options.data import DataOptions
from ..geo.no_data import marks_in
from ..geo.points import holds_dates
from ..options import Reading, column_names
from ..tables.frames import array_table
from ..tables.sources import is_table, read_table, source_name
from ..tables.table import Table
from ..values.coordinates import holds_words, read_coordinates
from ..wording import about, counted, listed, option, quoted, span
from .classes import check_classes, chosen_names, label_codes, recoded


def load_tables(presences: Any, background: Any, **stated: Any) -> PresenceBackground:
    """Read the `columns` of two tables, or else all that they share and that can be covariates."""
    options = DataOptions(**stated)
    reading, names = Reading.among(vars(options)), column_names(options.columns)
    categorical, drop = options.categorical, options.drop
    sources = source_name(presences, "presences"), source_name(background, "background")
    tables = (
        _table(presences, sources[0], names, reading),
        _table(background, sources[1], names, replace(reading, sheet=None)),
    )
    notes = [note for table in tables for note in table.notes]
    if not names:
        names, notes = _shared(*tables, column_names(categorical or None), notes)
    check_limit(len(names), MAX_COVARIATES, "covariates", f"choose them with {option('columns')}")
    classed = chosen_names(column_names(categorical or None), names, "categorical")
    classed += _marked_as_classes(background)
    classes = tuple(_classes(tables, name, name in classed) for name in names)
    arrays = []
    for table, source in zip(tables, sources, strict=True):
        with about(source):
            values, said = _values(table, names, classes, reading)
            lacking = np.isnan(values).any(axis=1)
            if lacking.any():
                fault = _lack(table, names, values)
                if not drop:
                    raise InputError(f"{fault}; set {option('drop')} to leave such rows out")
                said.append(f"{fault}; those are dropped.")
            if lacking.all():
                raise InputError("it has no rows with all the covariates")
        arrays.append(values[~lacking])
        notes += [f"{source}: {note}" for note in said]
    kinds = (
        f"{it} ({len(own)} classes)" if own else it for it, own in zip(names, classes, strict=True)
    )
    notes.append(f"The covariates are {listed(kinds, most=100)}.")
    doubts = _doubts(names, *arrays)
    return PresenceBackground(tuple(names), classes, arrays[0], arrays[1], tuple(notes), doubts)


def read_sites(
    data: Any,
    names: Sequence[str],
    classes: Classes,
    fitted: Floats,
    outside: str = "error",
    reading: Reading | None = None,
) -> tuple[Floats, tuple[str, ...], tuple[str, ...]]:
    """A table's (n, k) values, all NaN in a row that lacks any; notes; and where they go beyond
    the (m, k) values that were `fitted`.
    """
    if outside not in ("error", "nan"):
        raise InputError(f'outside must be "error" or "nan", not {outside!r}')
    reading, source = reading or Reading(), source_name(data, "points")
    table = _table(data, source, list(names), reading)
    with about(source):
        own = tuple(
            label_codes(cells)[1] if it else None
            for it, cells in zip(classes, table.columns, strict=True)
        )
        values, notes = _values(table, names, own, reading)
        lacking = np.isnan(values).any(axis=1)
        if lacking.any() and outside == "error":
            advice = f"set {option('outside')} to nan to leave them blank"
            raise InputError(f"{_lack(table, names, values)}; {advice}")
    doubts, ranges = [], []
    beyond = np.zeros(len(values), np.bool_)
    for name, labels, given, column, seen in zip(
        names, classes, own, values.T, fitted.T, strict=True
    ):
        if not labels:
            far = (column < seen.min()) | (column > seen.max())
            ranges += [f"{quoted(name)} ({span(seen.min(), seen.max())})"] * bool(far.any())
            beyond |= far
            continue
        column[:] = recoded(column, given or (), labels)
        if len(new := np.flatnonzero(np.isnan(column) & ~lacking)):
            column[new] = commonest = np.bincount(seen.astype(int)).argmax()
            doubts.append(
                f"{quoted(name)} has classes beyond those that were fitted in "
                f"{counted(len(new), 'row')} ({table.where(new)}). "
                f"There it acts as the commonest, {labels[commonest]}."
            )
    if ranges:
        doubts.append(
            f"{counted(beyond.sum(), 'row')} ({table.where(np.flatnonzero(beyond))}) of {source} "
            f"go beyond the range that was fitted, in {listed(ranges)}. There a covariate acts as "
            "at the end of that range."
        )
    values[lacking] = np.nan
    return values, (*table.notes, *notes), tuple(doubts)


def _marked_as_classes(data: Any) -> list[str]:
    """The columns of a data frame that have pandas' type for classes with no order."""
    kinds = data.dtypes.items() if hasattr(data, "iloc") and data.ndim == 2 else ()
    return [str(name) for name, kind in kinds if str(kind) == "category" and not kind.ordered]


def _table(data: Any, source: str, names: list[str], reading: Reading) -> Table:
    with about(source):
        return read_table(data, names, reading) if is_table(data) else array_table(data, names)


def _shared(
    presences: Table, background: Table, classed: Sequence[str], notes: list[str]
) -> tuple[list[str], list[str]]:
    """Names of species, identifiers and marks of presence would tell the tables apart by heart."""

    def is_covariate(name: str) -> bool:
        if not (name and presences.has([name]) and background.has([name])):
            return False
        own, other = (table.pick([name]).columns[0] for table in (presences, background))
        # The first few rows mostly show that a column varies.
        if holds_dates(other) or all(len(label_codes(it)[1]) < 2 for it in (other[:50], other)):
            return False
        if not holds_words(other):
            return True
        labels = set(label_codes(other)[1])
        return len(labels) <= MAX_CLASSES and bool(labels & set(label_codes(own)[1]))

    every = list(dict.fromkeys([*background.names, *presences.names]))
    stated = [name for name in background.names if name in classed and presences.has([name])]
    names = [name for name in background.names if name in stated or is_covariate(name)]
    if not names:
        raise InputError(
            f"the presences ({listed(presences.names, 25)}) and the background "
            f"({listed(background.names, 25)}) share no column that varies"
        )
    if left := [it for it in every if it and not replace(background, names=names).has([it])]:
        why = "which the tables do not share, or which are constant, dates or names"
        notes = [*notes, f"Left out the columns {listed(left, most=25)}, {why}."]
    return names, notes


def _classes(tables: Sequence[Table], name: str, is_classed: bool) -> tuple[str, ...] | None:
    columns = [table.pick([name]).columns[0] for table in tables]
    if not is_classed and not holds_words(columns[-1]):
        return None
    labels = label_codes([it for column in columns for it in label_codes(column)[1]])[1]
    check_classes(len(labels), name)
    return labels


def _values(
    table: Table, names: Sequence[str], classes: Classes, reading: Reading
) -> tuple[Floats, list[str]]:
    values = np.empty((len(table.rows), len(names)))
    ordered = [k for k, labels in enumerate(classes) if labels is None]
    numbers = table.pick([names[k] for k in ordered])
    read = read_coordinates(numbers, reading, [None] * len(ordered))
    values[:, ordered], notes = read.points, list(read.notes)
    for name, labels, column in zip(names, classes, values.T, strict=True):
        if labels is not None:
            column[:] = recoded(*label_codes(table.pick([name]).columns[0]), labels)
        for mark in marks_in(column):
            column[column == mark] = np.nan
            notes.append(f"Read {mark:.12g} in {quoted(name)} as a mark for no data.")
    return values, notes


def _lack(table: Table, names: Sequence[str], values: Floats) -> str:
    rows = np.flatnonzero(np.isnan(values).any(axis=1))
    which = listed(map(quoted, np.compress(np.isnan(values).any(axis=0), names).tolist()))
    return (
        f"{len(rows):,} of {counted(len(values), 'row')} {'has' if len(rows) == 1 else 'have'} "
        f"no data in {which}: {table.where(rows)}"
    )


def _doubts(names: Sequence[str], presences: Floats, background: Floats) -> tuple[str, ...]:
    apart = (presences < background.min(axis=0)) | (presences > background.max(axis=0))
    return tuple(
        f"{count:,} of {counted(len(presences), 'presence')} lie beyond the whole background in "
        f"{quoted(name)}. Check its units, and that it is a covariate and no identifier."
        for name, count in zip(names, apart.sum(axis=0), strict=True)
        if count > max(len(presences) / 2, 2)
    )
