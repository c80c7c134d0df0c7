"""Which rows of two tables are a species' records, and which are its background."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from poisson_bart.base import Bools, Floats, InputError, Ints
from .common.hints import is_presence_name, is_species_name
from .common.messages import counted, doubt, listed, name_key, named, note, option, quoted
from .common.options import Reading
from .common.table import Table, same_cells
from .events.rows import marked_columns, read_counts
from .values import label_codes, read_presence


def split_rows(
    records: Table, background: Table, counts: Any, names: list[str], reading: Reading
) -> tuple[Floats, Bools, str]:
    """The records in each row of the first, the second's rows that count, and the column that says."""
    is_one = records is background or (
        list(records.names) == list(background.names)
        and all(map(same_cells, records.columns, background.columns))
    )
    stated = marked_columns(records, (counts, None, None), reading)[0]
    name = stated.names[0] if stated else _mark(records.without(names), background, is_one)
    every = np.ones(len(background.rows), np.bool_)
    if name in names:
        raise InputError(f"{quoted(name)} cannot be both the {option('counts')} and a covariate")
    if not name:
        if is_one:
            doubt(f"The records are their own background; name their mark with {option('counts')}.")
        return np.ones(len(records.rows)), every, ""

    def read(table: Table) -> Any:
        return (
            read_counts(table.pick([name]), reading)
            if stated
            else read_presence(table.column(name), name)
        )

    found = read(stated or records) if stated or records.has([name]) else np.ones(len(records.rows))
    other = found if is_one else read(background) if background.has([name]) else None
    rest = every if other is None or not (other == 0).any() else other == 0
    if (absent := int((found == 0).sum())) or not rest.all():
        role = "which are the background" if is_one else "which are left out of the records"
        is_sure = stated or not absent or (is_one and is_presence_name(name))
        (note if is_sure else doubt)(
            f"Took {quoted(name)} to mark presence, so the background keeps to its absences. It has "
            f"{counted(absent, 'absence')} beside the records, {role}. "
            f"{option('counts')} names another column, and {option('columns')} makes it a covariate."
        )
    return found, rest, name


def _mark(records: Table, background: Table, is_one: bool) -> str:
    """The column of presence. Between two tables, "pa" may as well be a protected area."""
    binary = {
        it: said for it, cells in records.items() if (said := read_presence(cells, it)) is not None
    }
    varied = [it for it, said in binary.items() if (said == 0).any() and (said == 1).any()]
    marks = [
        name
        for name, said in binary.items()
        if is_presence_name(name) and (said == 1).any()
        if is_one or len(name) > 2 or name not in varied or not background.has([name])
    ]
    marks = [it for it in marks if it in varied] or (varied if is_one else marks[:1])
    if len(marks) > 1:
        raise InputError(
            f"any of {named(marks)} may mark presence; name one with {option('counts')}"
        )
    return marks[0] if marks else ""


def doubt_species(records: Table, rows: Ints, used: Sequence[str]) -> None:
    """Synonyms and subspecies differ in their scientific names, so a plain "species" comes first."""
    names = [it for it in records.without(used).names if is_species_name(it)]
    for name in sorted(names, key=lambda it: name_key(it) != "species")[:1]:
        if len(labels := label_codes(records.pick([name]).take(rows).columns[0])[1]) > 1:
            doubt(
                f"{quoted(name)} has {len(labels):,} values ({listed(labels, 3)}), yet the records "
                "are fitted as one species. Fit each from a table of its own."
            )
