"""Classes, whose labels are the same whether a file holds 3, 3.0 or "3"."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poisson_bart.base import Floats, InputError, pd
from poisson_bart.domain import MAX_CLASSES, check_limit
from ..tables.decoding import name_key
from ..wording import listed, option, quoted

_BLANK = ("", "NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "NULL", "null")


def label(value: Any) -> str:
    """A class's name."""
    text = " ".join(str(value).split())
    if re.fullmatch(r"-?\d(\.\d+)?e\+\d\d", text):  # as R and numpy write a large code
        text = str(int(value)) if isinstance(value, np.floating) else f"{Decimal(text):f}"
    return re.sub(r"^(-?\d+)\.0+$", r"\1", text)


def label_codes(column: Any) -> tuple[Floats, tuple[str, ...]]:
    """Each cell's position among the column's labels, or NaN if it is blank; and those labels."""
    codes, values = pd.factorize(pd.Series(column, dtype=object))
    texts = list(map(label, values))
    labels = tuple(sorted(set(texts).difference(_BLANK), key=_natural))
    return recoded(np.where(codes < 0, np.nan, codes), texts, labels), labels


def _natural(text: str) -> tuple[float, str]:
    return (float(text) if re.fullmatch(r"-?\d+(\.\d+)?", text) else np.inf), text


def recoded(codes: NDArray[Any], labels: Sequence[str], others: Sequence[str]) -> Floats:
    """Positions among `labels` as positions among `others`; NaN where those lack the label."""
    positions = {label(name): position for position, name in enumerate(others)}
    table = np.array([*(positions.get(name, np.nan) for name in labels), np.nan], np.float32)
    return table[np.nan_to_num(codes, nan=-1).astype(np.intp)]


def check_classes(count: int, name: str) -> None:
    """Refuse what is more likely a measurement or an identifier than a set of classes."""
    advice = f"merge the rare ones, or leave it out of {option('categorical')}"
    check_limit(count, MAX_CLASSES, f"classes of {quoted(name)}", advice)


def chosen_names(wanted: Sequence[str], names: Sequence[str], what: str) -> list[str]:
    """The `names` that the option `what` lists, in any case and spacing."""
    keys = {name_key(name): name for name in names}
    for name in wanted:
        if name_key(name) not in keys:
            raise InputError(
                f"{option(what)} names {quoted(name)}, which is no covariate; "
                + (f"they are {listed(map(quoted, names), most=25)}" if names else "there are none")
            )
    return [name if name in names else keys[name_key(name)] for name in wanted]
