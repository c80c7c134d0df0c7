"""One way to a table from a file, a data frame or an array."""

import os
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

from ..options import Reading
from ..wording import about, quoted
from .archives import ZIP, unpack
from .decoding import decode, read_bytes
from .delimited import read_delimited
from .frames import frame_table, is_frame
from .parquet import PARQUET, read_parquet
from .table import Table
from .workbook import read_workbook


def is_path(data: Any) -> bool:
    """Whether the data stand for a file."""
    return isinstance(data, str | os.PathLike)


def is_table(data: Any) -> bool:
    """Whether the data are a file or a frame, and so name their columns."""
    return is_path(data) or is_frame(data)


def source_name(data: Any, otherwise: str) -> str:
    """What messages call the data."""
    return os.fspath(data) if is_path(data) else otherwise


def read_table(data: Any, names: Sequence[str], reading: Reading, keep_all: bool = False) -> Table:
    """The columns `names` of a file or a frame; every column if there are none, or `keep_all`."""
    keep_all = keep_all or not names
    if is_frame(data):
        table = frame_table(data)
        return table if keep_all else table.pick(names)
    content, member = unpack(read_bytes(data), reading.sheet)
    with about(quoted(member)) if member else nullcontext():
        if content.startswith(ZIP):
            sheet = None if member and member.endswith(str(reading.sheet)) else reading.sheet
            table = read_workbook(content, names, keep_all, sheet)
        elif content.startswith(PARQUET):
            table = read_parquet(content, None if keep_all else names)
        else:
            table = read_delimited(decode(content, names), names, keep_all)
        if member:
            table = replace(table, notes=(f"Read {quoted(member)} in the archive.", *table.notes))
        return table if keep_all else table.pick(names)
