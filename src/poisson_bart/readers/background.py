"""Presences and background: two tables of the same covariates, with no window."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import (
    MAX_CLASSES,
    MAX_COVARIATES,
    Classes,
    PresenceBackground,
    check_limit,
    check_rows,
)
from poisson_bart.options.data import DataOptions
from .common.hints import is_species_name
from .common.messages import (
    about,
    counted,
    doubt,
    gathered,
    listed,
    named,
    note,
    option,
    quoted,
    span,
)
from .common.options import Reading, column_names
from .common.table import Table, find_columns, has_names
from .covariates.over_window import note_covariates
from .events.rows import Sieve
from .formats import Source
from .places import refuses
from .records import doubt_species, split_rows
from .values.classes import check_classes, chosen_names, label_codes, recoded
from .values.coordinates import holds_dates, holds_words, read_coordinates
from .values.numbers import blank_marks


def load_tables(presences: Any, background: Any, **stated: Any) -> PresenceBackground:
    """Read the `columns` of two tables, or else all that they share and that can be covariates."""
    options = DataOptions(**stated)
    reading, names = Reading.among(vars(options)), column_names(options.columns)
    categorical = column_names(options.categorical or None)
    sources = (
        Source(presences, "presences", reading),
        Source(background, "background", replace(reading, sheet=None)),
    )
    with gathered() as said:
        records = _table(sources[0], names)
        is_one = sources[0].path and sources[0].path == sources[1].path
        tables = records, records if is_one else _table(sources[1], names)
        with about(sources[0].name):
            counts, rest, mark = split_rows(*tables, options.counts, names, reading)
        names = names or _shared(tables, mark, categorical, reading)
        check_limit(
            len(names), MAX_COVARIATES, "covariates", f"choose them with {option('columns')}"
        )
        classed = chosen_names(categorical, names, "categorical") + _marked_as_classes(background)
        arrays, classes = [], [_classes(tables, name, name in classed) for name in names]
        for source, table, weights in zip(sources, tables, (counts, 1.0 * rest), strict=True):
            with about(source.name, in_remarks=True):
                values, sieve = (
                    _values(table, names, classes, reading),
                    Sieve(table, options.drop, "row"),
                )
                sieve.remove(np.isnan(weights), f"no {quoted(mark)}")
                sieve.left = sieve.left[weights[sieve.left] > 0]
                sieve.remove(
                    np.isnan(values[sieve.left]).any(axis=1), _lack(names, values[sieve.left])
                )
                if not len(sieve.left):
                    raise InputError("it has no rows with all the covariates")
                check_rows(int(weights[sieve.left].sum()))
            arrays.append(values[sieve.left].repeat(weights[sieve.left].astype(int), axis=0))
        note_covariates(list(zip(names, classes, strict=True)))
        doubt_species(records, np.flatnonzero(counts > 0), names)
        _doubt_units(names, *arrays)
    found = tuple(names), tuple(classes), arrays[0], arrays[1]
    return PresenceBackground(*found, said.texts(), said.texts(doubts=True))


def read_sites(
    data: Any,
    names: Sequence[str],
    classes: Classes,
    fitted: Floats,
    outside: str = "error",
    reading: Reading | None = None,
) -> Floats:
    """A table's (n, k) values, all NaN in a row that lacks any.

    Doubts say where they go beyond the (m, k) values that were `fitted`.
    """
    source = Source(data, "points", reading or Reading())
    table, ranges = _table(source, names), []
    with about(source.name):
        own = [
            label_codes(table.column(name))[1] if it else None
            for name, it in zip(names, classes, strict=True)
        ]
        values = _values(table, names, own, source.reading)
        if refuses(outside) & (lacking := np.isnan(values).any(axis=1)).any():
            raise InputError(
                f"{lacking.sum():,} of {counted(len(values), 'row')} with {_lack(names, values)}: "
                f"{table.where(np.flatnonzero(lacking))}; set {option('outside')} to nan to leave them blank"
            )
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
            doubt(
                f"{quoted(name)} has classes beyond those that were fitted in "
                f"{counted(len(new), 'row')} ({table.where(new)}). "
                f"There it acts as the commonest, {labels[commonest]}."
            )
    if ranges:
        doubt(
            f"{counted(beyond.sum(), 'row')} ({table.where(np.flatnonzero(beyond))}) of {source.name} "
            f"go beyond the range that was fitted, in {listed(ranges)}. There a covariate acts as "
            "at the end of that range."
        )
    values[lacking] = np.nan
    return values


def _marked_as_classes(data: Any) -> list[str]:
    """The columns of a data frame that have pandas' type for classes with no order."""
    kinds = data.dtypes.items() if hasattr(data, "iloc") and data.ndim == 2 else ()
    return [str(name) for name, kind in kinds if str(kind) == "category" and not kind.ordered]


def _table(source: Source, names: Sequence[str]) -> Table:
    """All its columns, which must include these."""
    with about(source.name, in_remarks=True):
        table = source.table(names, keep_all=True)
        find_columns(table.names, names)
        return table


def _shared(tables: Sequence[Table], mark: str, classed: list[str], reading: Reading) -> list[str]:
    """Names of species, identifiers and marks of presence would tell the tables apart by heart."""

    presences, background = tables

    def is_covariate(name: str) -> bool:
        if not (name and name != mark and presences.has([name]) and background.has([name])):
            return False
        own, other = presences.column(name), background.column(name)
        if reading.role_of(presences.pick([name])) or (is_species_name(name) and holds_words(own)):
            return False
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
    if left := [it for it in every if it and not has_names(names, [it])]:
        why = "which the tables do not share, or which are constant, dates or names"
        note(f"Left out the columns {listed(left, most=25)}, {why}.")
    return names


def _classes(tables: Sequence[Table], name: str, is_classed: bool) -> tuple[str, ...] | None:
    columns = [table.column(name) for table in tables]
    if not is_classed and not holds_words(columns[-1]):
        return None
    labels = label_codes([it for column in columns for it in label_codes(column)[1]])[1]
    check_classes(len(labels), name)
    return labels


def _values(table: Table, names: Sequence[str], classes: Sequence[Any], reading: Reading) -> Floats:
    values = np.empty((len(table.rows), len(names)))
    ordered = [k for k, labels in enumerate(classes) if labels is None]
    numbers = table.pick([names[k] for k in ordered])
    values[:, ordered] = read_coordinates(numbers, reading, [None] * len(ordered)).points
    for name, labels, column in zip(names, classes, values.T, strict=True):
        if labels is not None:
            column[:] = recoded(*label_codes(table.column(name)), labels)
        blank_marks(column, where=f" in {quoted(name)}")
    return values


def _lack(names: Sequence[str], values: Floats) -> str:
    return f"no data in {named(np.compress(np.isnan(values).any(axis=0), names).tolist(), 5)}"


def _doubt_units(names: Sequence[str], presences: Floats, background: Floats) -> None:
    apart = (presences < background.min(axis=0)) | (presences > background.max(axis=0))
    for name, count in zip(names, apart.sum(axis=0), strict=True):
        if count > max(len(presences) / 2, 2):
            doubt(
                f"{count:,} of {counted(len(presences), 'presence')} lie beyond the whole background "
                f"in {quoted(name)}. Check its units, and that it is a covariate and no identifier."
            )
