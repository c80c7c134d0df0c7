"""Presences and background: two tables of the same covariates, with no window."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, Ints, pd
from poisson_bart.domain import Located, PresenceBackground
from poisson_bart.domain.limits import MAX_CLASSES, MAX_COVARIATES, check_limit, check_rows
from poisson_bart.options.data import DataOptions
from .background_places import (
    drawn_places,
    holds_places,
    is_drawn,
    on_rasters,
    places_in,
    places_on,
)
from .common import Reading, about, column_names, counted, is_presence_name, is_species_name
from .common.messages import doubt, gathered, listed, name_key, named, note, option, quoted
from .common.table import Sieve, Table, find_columns, has_names, same_cells
from .covariates.others import Fitted
from .covariates.over_window import note_covariates
from .events.rows import read_counts, take_roles
from .formats import Source
from .places import refuse_outside
from .values import blank_marks, check_classes, chosen_names, label_codes, read_presence, recoded
from .values.coordinates import holds_dates, holds_words, read_coordinates


def load_tables(presences: Any, background: Any, **stated: Any) -> PresenceBackground:
    """Read the `columns` of two tables, or else all that they share and that can be covariates.

    With `covariates`, the tables hold places, and the background may be one to draw.
    """
    options = DataOptions(**stated)
    reading, names = Reading.among(vars(options)), column_names(options.columns)
    categorical = column_names(options.categorical or None)
    first = Source(presences, "presences", reading)
    sources = [first, Source(background, "background", replace(reading, sheet=None))]
    has_rasters, size = options.covariates is not None, is_drawn(background)
    if size and not has_rasters:
        raise InputError(f"a background is drawn from rasters; give {option('covariates')}")
    with gathered() as said:
        sources, is_one = sources[: 1 if size else 2], first.path and first.path == sources[1].path
        if has_rasters:
            tables, places, stack, crs = on_rasters(sources, options, categorical)
            used, names = list(stack.window.names), [one.name for one in stack.covariates]
            classes = [one.classes for one in stack.covariates]
        else:
            tables = [
                records := _table(first, names),
                records if is_one else _table(sources[1], names),
            ]
            used, places, stack, crs = names, [places_in(it) for it in tables], None, None
        with about(first.name):
            other = tables[-1].without(tables[-1].names) if size else tables[1]
            counts, rest, mark = _split_rows(tables[0], other, options.counts, used)
        if not has_rasters:
            names, classes = _columns(tables, mark, names, categorical, background)
        arrays, kept = [], list[Any]()
        for source, table, at, weights in zip(
            sources, tables, places, (counts, 1.0 * rest), strict=False
        ):
            with about(source.name, in_remarks=True):
                values = stack.at(np.asarray(at)) if stack else _values(table, names, classes)
                sieve = Sieve(table, options.drop, "row")
                if stack:
                    is_outside = ~stack.window.contains(np.asarray(at)) & (weights > 0)
                    sieve.remove(
                        is_outside,
                        f"a place that is missing or off the map ({stack.window.description})",
                    )
                rows = _complete(values, names, weights, mark, sieve)
            arrays.append(values[rows])
            kept.append(at if at is None else at[rows])
        if stack and size:
            kept.append(drawn_places(stack, size))
            arrays.append(stack.at(kept[1]))
        note_covariates(list(zip(names, classes, strict=True)))
        _doubt_species(tables[0], np.flatnonzero(counts > 0), names)
        _doubt_values(names, *arrays)
        reading.check_layers()
    linear = tuple(chosen_names(column_names(options.linear or None), names, "linear"))
    located = None if any(it is None for it in kept) else Located(kept[0], kept[1], stack, crs)
    found = tuple(names), tuple(classes), arrays[0], arrays[1]
    return PresenceBackground(*found, said.texts(), said.texts(doubts=True), linear, located)


def _columns(
    tables: Sequence[Table], mark: str, names: list[str], categorical: list[str], background: Any
) -> tuple[list[str], list[tuple[str, ...] | None]]:
    """The covariates' names, and their classes."""
    names = names or _shared(tables, mark, categorical)
    check_limit(len(names), MAX_COVARIATES, "covariates", f"set {option('columns')}")
    # pandas has a type for classes with no order.
    kinds = dict(background.dtypes) if isinstance(background, pd.DataFrame) else {}
    classed = [str(k) for k, it in kinds.items() if str(it) == "category" and not it.ordered]
    classed += chosen_names(categorical, names, "categorical")
    return names, [_classes(tables, name, name in classed) for name in names]


def _complete(values: Floats, names: list[str], weights: Floats, mark: str, sieve: Sieve) -> Ints:
    """The rows that have all the covariates, each as often as it counts."""
    sieve.remove(np.isnan(weights[sieve.left]), f"no {quoted(mark)}")
    sieve.left = sieve.left[weights[sieve.left] > 0]
    sieve.remove(*_lack(names, values[sieve.left]))
    if not len(sieve.left):
        raise InputError("it has no rows with all the covariates")
    check_rows(int(weights[sieve.left].sum()))
    return sieve.left.repeat(weights[sieve.left].astype(int))


def _doubt_values(names: list[str], presences: Floats, background: Floats) -> None:
    for name, own, other in zip(names, presences.T, background.T, strict=True):
        if len(own) > 20 and (own == 1).all() and set(other) == {0, 1}:
            doubt(f"{quoted(name)} is 1 in every record. If it marks them, it is no covariate.")
    apart = (presences < background.min(axis=0)) | (presences > background.max(axis=0))
    for k in np.flatnonzero(apart.sum(axis=0) > max(len(apart) / 2, 2)):
        doubt(
            f"{apart[:, k].sum():,} of {counted(len(apart), 'presence')} lie beyond the whole "
            f"background in {quoted(names[k])}. Check its units, and that it is no identifier."
        )


def read_sites(
    data: Any, known: Sequence[Fitted], located: Located | None, outside: str, reading: Any = None
) -> Floats:
    """A table's (n, k) values, all NaN in a row that lacks any.

    Doubts say where they go beyond the fit.
    With rasters, a table that lacks the covariates holds places.
    """
    source, names = Source(data, "points", reading or Reading()), [one.name for one in known]
    if located and located.stack and holds_places(source, names):
        table, places = places_on(located.stack.window, source, located.crs)
        values, own = located.stack.at(places), [one.classes for one in known]
    else:
        table = _table(source, names)
        with about(source.name):
            own = [it.classes and label_codes(table.column(it.name))[1] for it in known]
            values = _values(table, names, own)
    with about(source.name):
        lacking, fault = _lack(names, values)
        refuse_outside(table, lacking, f"with {fault}", outside)
    values[lacking] = np.nan
    for column, seen, labels in zip(values.T, known, own, strict=True):
        if seen.classes:
            column[~lacking] = np.nan_to_num(
                recoded(column[~lacking], labels or (), seen.classes), nan=len(seen.classes)
            )
        if (beyond := seen.is_beyond(column)).any():
            seen.doubt(f"in {table.some(beyond)} of {source.name}")
        column[:] = seen.acting(column)
    return values


def _table(source: Source, names: Sequence[str]) -> Table:
    """All its columns, which must include these."""
    with about(source.name, in_remarks=True):
        table = source.table(names, keep_all=True)
        find_columns(table.names, names)
        return table


def _shared(tables: Sequence[Table], mark: str, classed: list[str]) -> list[str]:
    """Names of species, identifiers and marks of presence would tell the tables apart by heart."""
    presences, background = tables

    def is_covariate(name: str) -> bool:
        if not (name and name != mark and presences.has([name]) and background.has([name])):
            return False
        own, other = presences.column(name), background.column(name)
        if presences.role_of(name) or (is_species_name(name) and holds_words(own)):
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
        raise InputError(f"the presences and the background share no varied column: {named(every)}")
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


def _values(table: Table, names: Sequence[str], classes: Sequence[Any]) -> Floats:
    values = np.empty((len(table.rows), len(names)))
    ordered = [k for k, labels in enumerate(classes) if labels is None]
    numbers = table.pick([names[k] for k in ordered])
    values[:, ordered] = read_coordinates(numbers, [None] * len(ordered)).points
    for name, labels, column in zip(names, classes, values.T, strict=True):
        if labels is not None:
            column[:] = recoded(*label_codes(table.column(name)), labels)
        blank_marks(column, where=f" in {quoted(name)}")
    return values


def _lack(names: Sequence[str], values: Floats) -> tuple[Any, str]:
    lacking = np.compress(np.isnan(values).any(axis=0), names).tolist()
    return np.isnan(values).any(axis=1), f"no data in {named(lacking, 5)}"


def _split_rows(records: Table, other: Table, counts: Any, names: Any) -> tuple[Floats, Any, str]:
    """The records in each row of the first, the other's rows that count, and the marking column."""
    is_one = list(records.names) == list(other.names)
    is_one = records is other or (is_one and all(map(same_cells, records.columns, other.columns)))
    take_roles(records, counts)
    stated = records.reading.roles.get("counts")
    name = stated.names[0] if stated else _mark(records.without(names), other, is_one)
    if name in names:
        raise InputError(f"{quoted(name)} cannot be both the {option('counts')} and a covariate")
    if not name:
        if is_one:
            doubt(f"The records are their own background; name a 1 or 0 with {option('counts')}.")
        return np.ones(len(records.rows)), np.ones(len(other.rows), np.bool_), ""
    found: Any = read_counts(stated) if stated else read_presence(records.column(name), name)
    marks = read_presence(other.column(name), name) if other.has([name]) else None
    marks = found if is_one else marks
    rest = marks == 0 if marks is not None and 0 in marks else np.ones(len(other.rows), np.bool_)
    if (absent := int((found == 0).sum())) or not rest.all():
        is_sure = stated or not absent or (is_one and is_presence_name(name))
        (note if is_sure else doubt)(
            f"Took {quoted(name)} to mark presence: the records leave out its "
            f"{counted(absent, 'absence')}, and the background its presences. {option('counts')} "
            "names another column."
        )
    return found, rest, name


def _mark(records: Table, other: Table, is_one: bool) -> str:
    """The column of presence. Between two tables, "pa" may as well be a protected area."""
    read: dict[str, Any] = {name: read_presence(cells, name) for name, cells in records.items()}
    binary = [name for name, marks in read.items() if marks is not None and 1 in marks]
    varied = [name for name in binary if 0 in read[name]]
    unsure = [it for it in varied if len(it) <= 2 and (varied[1:] if is_one else other.has([it]))]
    marks = [name for name in binary if is_presence_name(name) and name not in unsure]
    marks = [name for name in marks if name in varied] or (varied if is_one else marks[:1])
    if len(marks) > 1:
        raise InputError(f"{named(marks)} may mark presence; name one with {option('counts')}")
    return marks[0] if marks else ""


def _doubt_species(records: Table, rows: Ints, used: Sequence[str]) -> None:
    """Synonyms and subspecies differ in their scientific names, so "species" comes first."""
    names = [it for it in records.without(used).names if is_species_name(it)]
    for name in sorted(names, key=lambda it: name_key(it) != "species")[:1]:
        if len(labels := label_codes(records.pick([name]).take(rows).columns[0])[1]) > 1:
            doubt(
                f"{quoted(name)} has {len(labels):,} values ({listed(labels, 3)}), yet the records "
                "are fitted as one species. Fit each from a table of its own."
            )
