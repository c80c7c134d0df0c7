"""Tables in Parquet files."""

from collections.abc import Sequence
from dataclasses import replace

from poisson_bart.base import InputError
from poisson_bart.domain import MAX_FILE_BYTES, check_limit, check_rows
from .frames import frame_table
from .table import Table, wanted_columns

PARQUET = b"PAR1\x15"


def read_parquet(content: bytes, names: Sequence[str] | None) -> Table:
    """The columns with these names, or all. Its rows are counted from 1."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise InputError("Parquet needs pyarrow: pip install 'poisson-bart[parquet]'") from None
    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content))
        facts, advice = file.metadata, "keep only the rows and columns that you need"
        header = [name for name in file.schema_arrow.names if not name.startswith("__index_level_")]
        asked, others = wanted_columns(header, names)
        check_rows(facts.num_rows)
        size = sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups))
        # A column of one value takes no room in the file, but eight bytes a row once it is read.
        size = max(size, 8 * facts.num_rows * len(asked))
        check_limit(size, MAX_FILE_BYTES, "unpacked bytes", advice)
        columns = [header[position] for position in (*asked, *others)]
        file = pyarrow.parquet.ParquetFile(
            pyarrow.BufferReader(content),
            read_dictionary=[n for n in columns if n in file.schema.names],
        )
        frame = file.read(columns).to_pandas(ignore_metadata=True, date_as_object=False)
    except (pyarrow.ArrowException, OSError, UnicodeError):
        raise InputError("this Parquet file is cut short or damaged") from None
    return replace(frame_table(frame), rows=range(1, len(frame) + 1))
