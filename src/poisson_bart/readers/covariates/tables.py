"""Covariates from a table with a row for each cell or date, or from a list of some dates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from poisson_bart.base import Floats, InputError, Ints
from poisson_bart.domain import MAX_COVARIATES, Window, check_limit
from ..common.hints import is_label_name, suggests
from ..common.messages import doubt, gathered, listed, note, quoted
from ..common.options import Reading
from ..common.table import Table, has_names
from ..formats import Source
from ..placing.cells import Cells, read_cells, summed
from ..placing.layers import Layer
from ..values import holds_words, label_codes, read_numbers

_UNLISTED = "(not listed)"
# A column of classes that fills less of its dates' span than this is a list, such as of holidays.
_NEARLY_ALL = 0.85


def table_layers(
    source: Source, name: str | None, classed: Sequence[str], window: Window
) -> list[Layer]:
    table, reading = source.table(window.names, keep_all=True), source.reading
    with gathered() as said:
        cells = read_cells(table, window, reading)
    is_dated = len(cells.headings) == 1 and bool(window.times[min(cells.headings)])
    is_sparse = is_dated and _filled(cells, np.ones(len(table.rows))) < _NEARLY_ALL
    others = _without_roles(cells.others(table), name, reading)
    columns = _varied(others, is_dated, is_sparse)
    check_limit(len(columns), MAX_COVARIATES, "covariates", "choose fewer")
    read: dict[str, tuple[Floats, Any]] = {}
    for heading in columns:
        is_classed = has_names(classed, [name if name and len(columns) == 1 else heading])
        codes, labels = label_codes(column := table.column(heading))
        is_flag = is_dated and len(labels) == 1 and np.isnan(codes).any()
        is_worded = is_classed or is_flag or holds_words(column)
        read[heading] = (
            (codes, labels) if is_worded else (read_numbers(table, heading, reading), None)
        )
    is_list = is_dated and (not read or (is_sparse and all(it[1] for it in read.values())))
    if is_list and not suggests(min(cells.headings.values())[0], "week", "month", "year"):
        with gathered() as said:  # Matches on Saturdays do not stand for their weeks.
            cells = read_cells(table, window, reading, unit="day")
    said.pass_on()
    if is_list and not read:
        heading = others.names[0] if len(others.names) == 1 else source.path and source.path.stem
        count = summed(cells, np.ones(len(table.rows)))[1]
        return [
            _listed(
                cells.layer(heading or "listed", np.where(count, 0, np.nan)), ("listed",), window
            )
        ]
    rows, layers = _row_of_cell(table, cells, [it[0] for it in read.values()], window), []
    for heading, (values, labels) in read.items():
        layer = cells.layer(heading, np.append(np.nan, values)[rows])
        if labels and is_dated and (len(labels) == 1 or _filled(cells, values) < _NEARLY_ALL):
            layer = _listed(layer, labels, window)
        elif labels:
            layer = replace(layer, legend=dict(enumerate(labels)), is_worded=True)
        layers.append(layer)
    return layers


def _filled(cells: Cells, values: Floats) -> float:
    """The share of the table's span that rows with a value cover."""
    is_filled = summed(cells, 1.0 * ~np.isnan(values))[0] > 0
    return float(np.average(is_filled, weights=np.diff(cells.edges[0])))


def _without_roles(table: Table, name: str | None, reading: Reading) -> Table:
    """The column that the user names, or else all that are not the counts or the like."""
    table = table.pick([name]) if name and table.has([name]) else table
    for heading in (names := table.names):
        if role := reading.role_of(table.pick([heading]), by_name=len(names) > 1):
            if len(table.names) == 1:
                raise InputError(f"{quoted(heading)} is the {role}, so cannot be a covariate too")
            note(f"Left out the column {quoted(heading)}, which is the {role}.")
            table = table.without([heading])
    return table


def _varied(table: Table, is_dated: bool, is_sparse: bool) -> list[str]:
    idle = []
    for name, cells in table.items():
        codes, labels = label_codes(cells)
        is_constant = len(labels) + (is_dated and np.isnan(codes).any()) < min(
            2, len(cells) + is_dated
        )
        is_label = (holds_words(cells) or is_label_name(name)) and len(labels) == len(cells) > 12
        if (is_constant and is_dated) or (
            (is_constant or is_label) and (is_sparse or len(table.names) > 1)
        ):
            idle.append(name)
    if idle and len(table.names) > 1:
        note(f"Left out the columns {listed(idle, 25)}, which are constant or name the rows.")
    return [name for name in table.names if name not in idle]


def _row_of_cell(table: Table, cells: Cells, columns: list[Floats], window: Window) -> Ints:
    """Counted from 1, and 0 if none covers it. Rows may repeat, as for each type, if they agree."""
    numbers = np.arange(1.0, len(table.rows) + 1)
    if summed(cells, numbers)[1].max() > 1:
        whole = np.nan_to_num(np.vstack([cells.first, cells.stop, *columns]), nan=np.inf)
        numbers[
            np.setdiff1d(range(len(numbers)), np.unique(whole, axis=1, return_index=True)[1])
        ] = 0
        again = (
            f"the same cell of {listed(window.names[axis] for axis in cells.headings)} comes again"
        )
        table.refuse((summed(cells, np.sign(numbers))[0] > 1)[tuple(cells.first)], again)
    return np.nan_to_num(summed(cells, numbers)[0]).astype(int)


def _listed(layer: Layer, labels: Sequence[str], window: Window) -> Layer:
    """With a class of its own for all other dates."""
    (edges,), (low, high) = layer.edges, window.bounds[layer.axes[0]]
    values = np.nan_to_num(np.r_[np.nan, layer.fetch((slice(None),)), np.nan], nan=len(labels))
    note(f"Dates with no {quoted(layer.name)} are a class of their own, {_UNLISTED}.")
    if len(edges) > 10 and max(edges[0] - low, high - edges[-1]) > max(
        3 * np.diff(edges).max(), (high - low) / 4
    ):
        doubt(
            f"It lists only {window.range_text(layer.axes[0], edges[[0, -1]])}. Check that none is missing beyond."
        )
    edges = np.r_[min(low, edges[0]) - 1, edges, max(high, edges[-1]) + 1]
    legend = dict(enumerate([*labels, _UNLISTED]))
    return replace(layer, edges=(edges,), fetch=values.__getitem__, legend=legend, is_worded=True)
