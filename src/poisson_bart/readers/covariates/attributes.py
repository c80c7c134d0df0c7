"""Which attributes of some shapes are covariates, and what the shapes stand for."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from poisson_bart.base import Floats, Ints
from ..common import Table, has_names, is_label_name, suggests
from ..common.messages import doubt, listed, note, quoted
from ..values import blank_marks, holds_words, label_codes, read_numbers, recoded
from ..values.coordinates import holds_dates

# Polygons that cover less of the window than this are zones; and less than that, even with numbers.
NEARLY_ALL, _MOST = 0.85, 0.5
_MOST_NAMED_ZONES = 12
# What a GIS adds by itself, and the codes of census areas.
_BOOKKEEPING = (
    r"(?i)(\w*_|f|o|g|object|geo|affgeo)?id(_?\d+)?|\w*fips\w*|shape_+(area|len\w*)"
    r"|(state|county|tract|blkgrp|block|place|cousub|cbsa)(fp|ce|ns)\d*"
)
# What shapes can stand for. Zones are classes with one for all other places.
DISTANCE, INSIDE, ZONES, ATTRIBUTE = "distance", "inside", "zones", "attribute"
OF_LINES = "attribute of lines"


class Asked(NamedTuple):
    """What the user says of some shapes, and what a fit has made of those that they replace."""

    name: str | None
    stem: str  # for what has no name
    classed: list[str]
    fitted: Mapping[str, str]  # each covariate's `meaning_of`

    @property
    def replaced(self) -> str:
        """The meaning of the covariate that they replace as a whole, if that is known."""
        only = next(iter(self.fitted)) if len(self.fitted) == 1 and not self.name else ""
        return self.fitted.get(self.name or self.stem, self.fitted.get(only, ""))


def meaning_of(covariate: Any) -> str:
    """Nothing, unless it was read from shapes."""
    if getattr(covariate, "network", None):
        return OF_LINES
    if not getattr(covariate, "geometry", None):
        return ""
    if covariate.by_shape is None:
        return DISTANCE
    return ATTRIBUTE if np.isnan(covariate.by_shape[-1]) else ZONES if covariate.classes else INSIDE


def chosen_attributes(
    table: Table, asked: Asked, first: Ints, which: Ints, covered: float
) -> dict[str, tuple[Floats, tuple[str, ...]]]:
    """For each attribute that is a covariate: the polygons' values, and any labels of classes."""
    wanted = [
        *filter(None, [asked.name]),
        *(it for it in asked.fitted if asked.fitted[it] != INSIDE),
    ]
    stated, found = [it for it in table.names if has_names(wanted, [it])], {}
    for name in () if asked.replaced == INSIDE and not stated else stated or table.names:
        codes, labels = label_codes(cells := table.column(name))
        is_classed = has_names(asked.classed, [name])
        if not np.array_equal(codes[which >= 0], codes[first][which[which >= 0]], equal_nan=True):
            doubt(f"Left out {quoted(name)}, which differs among the rows of one polygon.")
            continue
        is_varied = len(np.unique(codes[first])) > 1 or bool(asked.fitted and stated)
        if not is_varied or not (stated or is_classed or _is_measure(table, name, len(first))):
            continue
        if set(labels) <= {"True", "False"} and not is_classed:
            found[name] = (
                recoded(codes[first], labels, ["False", "True"]).astype(np.float64),
                tuple[str, ...](),
            )
        elif is_classed or holds_words(cells):
            found[name] = codes[first].astype(np.float64), labels
        elif covered < _MOST and not stated:
            doubt(f"Left out {quoted(name)}, as most of the window has none; NAME=FILE takes it.")
        else:
            blank_marks(values := read_numbers(table, name)[first], where=f" in {quoted(name)}")
            found[name] = values, ()
    if idle := [name for name in table.names if name not in found]:
        note(f"Left out the columns {listed(idle, 25)}. To take one that varies, write NAME=FILE.")
    return found


def _is_measure(table: Table, name: str, polygons: int) -> bool:
    """Whether a column is no date, name or identifier."""
    are_distinct = len(label_codes(cells := table.column(name))[1]) == polygons
    is_name = are_distinct and (suggests(name, "name") or polygons > _MOST_NAMED_ZONES)
    is_key = is_label_name(name) or bool(re.fullmatch(_BOOKKEEPING, name))
    is_key = is_key and (are_distinct or len(table.names) > 1)
    return not (holds_dates(cells) or is_key or (is_name and holds_words(cells)))
