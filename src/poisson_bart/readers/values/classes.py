"""Classes, whose labels are the same whether a file holds 3, 3.0 or "3"; and marks of presence."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poisson_bart.base import Floats, InputError, pd
from poisson_bart.domain import MAX_CLASSES, check_limit
from ..common import doubt, listed, name_key, named, option, quoted, suggests

_BLANK = ("", "NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "NULL", "null")
_ABSENT = r"(http\S*/|pseudo.?)?absen(t|te|ce|cia)|ausen(te|cia)|(not.?|un)(detected|found|seen)"
_PRESENT = r"(http\S*/)?presen(t|te|ce|cia)|detected|found|seen"
_NO = r"0(\.0*)?|false|f|no?|nein|non|a|background|available"
_YES = r"1(\.0*)?|true|t|y(es)?|ja|oui|si|p|used"
# What a camera trap's records may be of, as in Camtrap DP.
NO_ANIMAL = "blank|empty|no.?animal|(false|mis).?(trigger|fire)|human|person|vehicle|unclassified"


def label(value: Any) -> str:
    """A class's name."""
    text = " ".join(unicodedata.normalize("NFC", str(value)).split())
    if re.fullmatch(r"-?\d(\.\d+)?e\+\d\d", text):  # as R and numpy write a large code
        text = str(int(value)) if isinstance(value, np.floating) else f"{Decimal(text):f}"
    return re.sub(r"^(-?\d+)\.0+$", r"\1", text)


def label_codes(column: Any) -> tuple[Floats, tuple[str, ...]]:
    """Each cell's position among the column's labels, or NaN if it is blank; and those labels."""
    cells = pd.Series(column, dtype=object)
    try:
        codes, values = pd.factorize(cells)
    except TypeError:  # OpenStreetMap's exports hold lists.
        codes, values = pd.factorize(cells.map(str, "ignore"))
    texts = list(map(label, values))
    numbers = {it: float(it) for it in texts if re.fullmatch(r"-?\d+(\.\d+)?", it)}
    labels = tuple(sorted({*texts} - {*_BLANK}, key=lambda it: (numbers.get(it, np.inf), it)))
    return recoded(np.where(codes < 0, np.nan, codes), texts, labels), labels


def recoded(codes: NDArray[Any], labels: Sequence[str], others: Sequence[str]) -> Floats:
    """Positions among `labels` as positions among `others`; NaN where those lack the label."""
    positions = {label(name): position for position, name in enumerate(others)}
    table = np.array([*(positions.get(name, np.nan) for name in labels), np.nan], np.float32)
    return table[np.nan_to_num(codes, nan=-1).astype(np.intp)]


def doubt_spellings(labels: Sequence[str], name: str) -> None:
    """They stay apart, since case may matter, as in the genotypes AA and Aa."""
    alike: dict[str, list[str]] = {}
    for text in labels:
        plain = re.sub(r"[\u0300-\u036f]|\.$", "", unicodedata.normalize("NFKD", text.casefold()))
        alike.setdefault(re.sub(r"(?<=[^\W\d])[ _-]+(?=\w)", "", plain), []).append(text)
    if groups := [" and ".join(map(quoted, it)) for it in alike.values() if len(it) > 1]:
        doubt(
            f"{quoted(name)} has the spellings {listed(groups, 5, '; ')}, which are fitted apart. "
            "If they mean the same, spell them alike."
        )


def check_classes(count: int, name: str) -> None:
    """Refuse what is more likely a measurement or an identifier than a set of classes."""
    advice = f"merge the rare ones, or leave it out of {option('categorical')}"
    check_limit(count, MAX_CLASSES, f"classes of {quoted(name)}", advice)


def chosen_names(wanted: Sequence[str], names: Sequence[str], what: str) -> list[str]:
    """The `names` that the option `what` lists, in any case and spacing."""
    keys = {name_key(name): name for name in names}
    for name in wanted:
        if name_key(name) not in keys:
            known = f"they are {named(names)}" if names else "there are none"
            raise InputError(f"{option(what)} names {quoted(name)}, which is no covariate; {known}")
    return [name if name in names else keys[name_key(name)] for name in wanted]


def answer(text: str, name: str = "", in_words: bool = False) -> float:
    """1 if a cell of this column says present, 0 if absent, and else NaN."""
    is_denial = suggests(name, "absence") and not suggests(name, "sighting")
    forms = {_PRESENT: 1, _ABSENT: 0}
    if not in_words:
        forms |= {_YES: 1 - is_denial, _NO: is_denial, "animal": 1, NO_ANIMAL: 0}
        forms |= {"unknown": 0} if suggests(name, "record") else {}
    return next((it for form, it in forms.items() if re.fullmatch(form, text, re.I)), np.nan)


def read_presence(column: Any, name: str = "") -> Floats | None:
    """1 or 0 for each cell, and NaN for a blank; None if any cell says something else."""
    for cells in (getattr(column, "iloc", column)[:20], column):
        codes, labels = label_codes(cells)
        if len(labels) > 12 or np.isnan(said := [answer(it, name) for it in labels]).any():
            return None
    return np.array([*said, np.nan])[np.nan_to_num(codes, nan=-1).astype(int)] if labels else None
