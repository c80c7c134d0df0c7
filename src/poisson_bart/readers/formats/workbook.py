"""Tables in Excel workbooks."""

import io
import itertools
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

from poisson_bart.base import InputError
from ..common import Table, counted, listed, name_key, named, note, quoted, refusing, wanted_columns
from ..values import cell_text
from .layout import SAMPLE_ROWS, Row, check_lines, evident_header, gather, is_value, named_header
from .unpacking import CHOOSE_ONE, checked_zip

_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError, TypeError, ValueError)


def read_workbook(content: bytes, names: Any, wanted: Any, sheet: str | None) -> tuple[Table, int]:
    """The table whose header has `names`, and the year from which its days are counted."""
    import openpyxl

    with refusing(_DAMAGE, "this is not a whole .xlsx workbook; save it again"):
        with checked_zip(content) as archive:
            has_formulas, lines = False, {}
            for name in (name for name in archive.namelist() if "worksheets/" in name):
                xml = archive.read(name)
                has_formulas = has_formulas or bool(re.search(rb"[<:]f[ >/]", xml))
                lines[name] = xml.count(b"</row>")
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            chosen = _choose(book.worksheets, names, sheet)
            check_lines(lines.get(getattr(chosen, "_worksheet_path", ""), 0))
            rows = _rows(chosen)
            sample = list(itertools.islice(rows, SAMPLE_ROWS))
            header = named_header(sample, names) or evident_header(sample)
            if has_formulas:
                formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
                columns = wanted_columns(header.names, wanted)[0]
                _check_stored(chosen, formulas[chosen.title], columns, header.start + 1)
            # Cells of a sheet cannot shift, so remarks to the right of the table do no harm.
            width = len(header.names)
            sample = [(number, cells[:width]) for number, cells in sample]
            rest = ((number, cells[:width]) for number, cells in rows)
            return gather(sample, rest, header, wanted, "row"), max(book.epoch.year, 1900)


def _check_stored(values: Any, formulas: Any, columns: Sequence[int], first: int) -> None:
    """A formula that no spreadsheet has worked out reads as blank, which would hide its row."""
    formulas.reset_dimensions()
    pairs = zip(values.iter_rows(min_row=first), formulas.iter_rows(min_row=first), strict=True)
    unstored = []
    for number, (stored, written) in enumerate(pairs, start=first):
        cells = ((written[k], stored[k]) for k in columns if k < len(written))
        if any((a.data_type, b.data_type, b.value) == ("f", "n", None) for a, b in cells):
            unstored.append(number)
    if unstored:
        raise InputError(
            f"{counted(len(unstored), 'row')} {'holds' if len(unstored) == 1 else 'hold'} formulas "
            f"with no stored value ({listed(unstored)}); open it in a spreadsheet and save it again"
        )


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs record too small a size, which would hide rows.
    for number, cells in enumerate(sheet.iter_rows(values_only=True), start=1):
        yield number, [cell_text(cell) for cell in cells]


def _choose(sheets: Sequence[Any], names: Sequence[str], title: str | None) -> Any:
    if title is not None:
        if found := [sheet for sheet in sheets if name_key(sheet.title) == name_key(str(title))]:
            return found[0]
        titles = named(sheet.title for sheet in sheets)
        raise InputError(f"there is no sheet {quoted(title)}; the sheets are {titles}")
    samples = {sheet: list(itertools.islice(_rows(sheet), SAMPLE_ROWS)) for sheet in sheets}
    filled = [sheet for sheet in sheets if any(any(cells) for _, cells in samples[sheet])]
    headed = [sheet for sheet in filled if named_header(samples[sheet], names)]
    valued = [it for it in filled if any(any(map(is_value, cells)) for _, cells in samples[it])]
    suited = headed or valued or filled
    suited = [sheet for sheet in suited if sheet.sheet_state == "visible"] or suited
    if not suited:
        raise InputError("the workbook is empty")
    if len(suited) > 1:
        titles = named(sheet.title for sheet in suited)
        raise InputError(f"several sheets hold data ({titles}); {CHOOSE_ONE}")
    if len(filled) > 1:
        hidden = "" if suited[0].sheet_state == "visible" else "hidden "
        note(f"Read the {hidden}sheet {quoted(suited[0].title)}.")
    return suited[0]
