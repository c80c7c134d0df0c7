"""Tables in Excel workbooks."""

import io
import itertools
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

from poisson_bart.base.errors import InputError
from poisson_bart.domain.limits import MAX_FILE_BYTES, check_limit
from poisson_bart.readers.tables.decoding import name_key
from poisson_bart.readers.tables.frames import cell_text
from poisson_bart.readers.tables.layout import (
    SAMPLE_ROWS,
    Row,
    evident_header,
    gather,
    is_value,
    named_header,
)
from poisson_bart.readers.tables.table import Table
from poisson_bart.readers.wording import listed, option, quoted

_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError, TypeError, ValueError)


def read_workbook(content: bytes, names: Sequence[str], keep_all: bool, sheet: str | None) -> Table:
    """The table whose header has `names`, on the sheet named or the only one that suits."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        check_limit(size, MAX_FILE_BYTES, "unpacked bytes", "save the table as CSV")
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            rows = _rows(_choose(book.worksheets, names, sheet))
            sample = list(itertools.islice(rows, SAMPLE_ROWS))
            header = named_header(sample, names) or evident_header(sample)
            # Cells of a sheet cannot shift, so remarks to the right of the table do no harm.
            width = len(header.names)
            sample = [(number, cells[:width]) for number, cells in sample]
            rest = ((number, cells[:width]) for number, cells in rows)
            return gather(sample, rest, header, None if keep_all else names, "row")
    except InputError:
        raise
    except _DAMAGE:
        raise InputError("this is not a whole .xlsx workbook; save it as .xlsx or CSV") from None


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs record too small a size, which would hide rows.
    for number, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
        yield number, [cell_text(cell) for cell in cells]


def _choose(sheets: Sequence[Any], names: Sequence[str], title: str | None) -> Any:
    if title is not None:
        suited = [sheet for sheet in sheets if name_key(sheet.title) == name_key(str(title))]
        if not suited:
            titles = listed((quoted(sheet.title) for sheet in sheets), most=25)
            raise InputError(f"there is no sheet {quoted(title)}; the sheets are {titles}")
        return suited[0]
    samples = {sheet: list(itertools.islice(_rows(sheet), SAMPLE_ROWS)) for sheet in sheets}
    filled = [sheet for sheet in sheets if any(any(cells) for _, cells in samples[sheet])]
    named = [sheet for sheet in filled if named_header(samples[sheet], names)]
    valued = [
        sheet for sheet in filled if any(any(map(is_value, cells)) for _, cells in samples[sheet])
    ]
    suited = named or valued or filled
    if not suited:
        raise InputError("the workbook is empty")
    if len(suited) > 1:
        titles = listed((quoted(sheet.title) for sheet in suited), most=25)
        raise InputError(f"several sheets hold data ({titles}); choose one with {option('sheet')}")
    return suited[0]
