"""Which column of a table of cells, periods or polygons holds the exposure."""

import re

import numpy as np

from poisson_bart.base import Floats, InputError
from poisson_bart.domain import names_east, names_north
from ..common import Reading, Table, doubt, has_names, is_label_name, named, note, quoted, suggests
from ..values import holds_dates, holds_words, label_codes, read_numbers

# What tables of cameras and traps say of each, beside its period.
_SETTINGS = "height|elev|alti|depth|tilt|heading|bearing|delay|distance|uncertain|accura|precis"


def value_column(table: Table, totals: bool, rows: str, reading: Reading) -> tuple[Floats, bool]:
    """The exposures, and whether they are totals. The `rows` are such as "period" or "polygon".

    In "equal cells", a density and a total give the rate the same shape, so either will do.
    """
    # The counts may stand in this table too.
    free = [it for it in table.names if it == "exposure" or not reading.role_of(table.pick([it]))]
    numeric = [
        name
        for name, cells in table.items()
        if name in free
        and not (is_label_name(name) or names_east(name) or names_north(name))
        and not (holds_words(cells) or holds_dates(cells) or not label_codes(cells)[1])
    ]
    chosen = [name for name in ("exposure", "total") if has_names(free, [name])][:1]
    likely = [name for name in numeric if totals and suggests(name, "people")] or numeric
    if not chosen and len(likely) == 1 and (totals or rows == "equal cell"):
        how = f"the amount in each {rows}" if totals else "a density or a factor, not as a total"
        note(f"Read {quoted((chosen := likely)[0])} as the exposure: {how}.")
    if chosen:
        reading.roles.append(("exposure", table.pick(chosen)))
        return read_numbers(table, chosen[0], reading), totals or chosen == ["total"]
    others = [name for name in numeric if not re.search(_SETTINGS, name, re.IGNORECASE)]
    are_devices = any(is_label_name(it) or names_east(it) for it in table.names)
    is_effort = any(suggests(it, "effort", "count", "people") or not are_devices for it in others)
    if rows == "period" and not is_effort:
        unused = f"; {named(numeric)} are not used" * bool(numeric)
        (doubt if others else note)(
            f"It has no column 'exposure', so each period counts as 1{unused}."
        )
        return np.ones(len(table.rows)), totals
    raise InputError(
        "there is no column 'exposure', for a density or a factor, nor 'total', for the amount in "
        f"each {rows}; the other columns are {named(table.names) or 'none'}. Rename one"
        + ", or for totals in the only column of numbers give total=FILE"
        * (len(likely) == 1)
    )
