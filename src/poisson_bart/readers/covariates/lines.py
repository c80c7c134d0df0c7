"""The attributes of a network's own lines as covariates, with a value for each edge."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from poisson_bart.base import InputError, Ints, pd, shapely
from poisson_bart.domain import MAX_CLASSES, Window
from ..common import Table, has_names, suggests
from ..common.messages import doubt, gathered, listed, note, option, percent, quoted
from ..placing.layers import Layer, edge_layer
from ..placing.lines import lines_under
from ..values import holds_words, label_codes, read_numbers
from ..values.coordinates import holds_dates
from .attributes import NEARLY_ALL, Asked, chosen_attributes

_BLANK = "(blank)"
# What a GIS or a graph adds to lines: their lengths, their nodes and their keys.
_OF_GRAPHS = (
    r"(?i)(\w*_|st|seg(ment)?)?(len|leng|length)(_\w*|\d*)|u|v|key|reversed|ref|osmid|source|target"
    r"|(from|to)|(f|t|from|to|start|end)_?(node|junction)\w*|(seg(ment)?|link|edge|road|way)_?id"
)


def edges_under(shapes: Any, table: Table, asked: Asked, window: Window) -> Ints | None:
    """The feature along each edge of the network, unless the lines stand for a distance."""
    assert window.network is not None
    under = lines_under(window, shapes)
    if (share := np.average(under >= 0, weights=window.network.lengths)) >= NEARLY_ALL:
        return under
    fact = f"its lines run along {percent(share)} of the window's"
    if not (asked.name and table.has([asked.name])):
        if table.names and not (asked.name or asked.stem):
            raise InputError(f"{fact}; name an attribute, or give the distance to them a name")
        if table.names and share > 0:
            note(f"As {fact}, it gives no attribute but one that NAME=FILE names.")
        return None
    if not share:
        raise InputError(f"{fact}, so it cannot give them {quoted(asked.name)}")
    doubt(f"{fact.capitalize()}; if that should be all, they lie too far off.")
    return under


def of_lines(
    shapes: Any, table: Table, under: Ints, asked: Asked, window: Window
) -> Iterator[Layer]:
    """A layer for each attribute that varies, from the feature that each edge runs along."""
    first, which = np.unique(under[under >= 0]), np.full(len(table.rows), -1)
    named = [*filter(None, [asked.name]), *asked.fitted, *asked.classed]
    if idle := [it for it in table.names if not has_names(named, [it]) and _names_lines(table, it)]:
        note(f"Left out the columns {listed(idle, 25)}, which name or measure the lines.")
    table = table.without(idle)
    if mixed := [
        it for it in table.names if not has_names(asked.classed, [it]) and _is_mixed(table, it)
    ]:
        note(f"Read {listed(mixed, 25)} as classes, since not all their values are numbers.")
        asked = asked._replace(classed=[*asked.classed, *mixed])
    same = pd.factorize(shapely.to_wkb(shapes), use_na_sentinel=False)[0]
    earliest = np.unique(same, return_index=True)[1][same]
    place, found = np.where(under >= 0, np.searchsorted(first, under), -1), 0
    for name, (own, labels) in chosen_attributes(table, asked, first, which, 1).items():
        values = np.append(own, np.nan)[place]
        if (blank := np.isnan(values)).any() and labels:
            note(f"Lines with no {quoted(name)} are a class of their own, {_BLANK}.")
            values[blank], labels = len(labels), (*labels, _BLANK)
        elif blank.any():
            rows = first[np.isnan(own)]
            lack = f"{quoted(name)} is blank in {table.where(rows) if len(rows) else 'some lines'}"
            cure = f"fill it in, or name it in {option('categorical')}"
            if has_names(named, [name]):
                raise InputError(f"{lack}; {cure}")
            doubt(f"Left out a column, as {lack}. To take it, {cure}.")
            continue
        codes = np.nan_to_num(label_codes(table.column(name))[0], nan=-1)
        if (differs := codes != codes[earliest]).any():
            doubt(
                f"{quoted(name)} differs among the rows of one line ({table.where(differs)}). The "
                "first row's value holds for all."
            )
        found += 1
        yield edge_layer(name, values, window, labels)
    if not found:
        raise InputError("it holds the window's own lines, but no attribute of theirs that varies")


def _is_mixed(table: Table, name: str) -> bool:
    """As speed limits such as 30, 25 mph and walk are."""
    if holds_words(cells := table.column(name)) or holds_dates(cells):
        return False
    with suppress(InputError), gathered():
        read_numbers(table, name)
        return False
    return not set(label_codes(cells)[1]) <= {"True", "False"}


def _names_lines(table: Table, name: str) -> bool:
    cells = table.column(name)
    is_name = suggests(name, "name") or len(label_codes(cells)[1]) > MAX_CLASSES
    is_name = is_name and (holds_words(cells) or _is_mixed(table, name))
    return is_name or bool(re.fullmatch(_OF_GRAPHS, name))
