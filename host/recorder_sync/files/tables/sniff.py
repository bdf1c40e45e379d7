"""Tells a table from a file in one of ObsPy's formats."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.seismic import UnknownFormatError
from recorder_sync.files.signatures import is_plain_text
from recorder_sync.files.tables.columns import Column, TableOptions
from recorder_sync.files.tables.read import Table, column_names, has_header, read_sources
from recorder_sync.files.tables.sources import file_sources, is_workbook
from recorder_sync.files.text import opening

Other = TypeVar("Other")


def table_or_else(
    path: Path,
    columns: Sequence[Column],
    reporter: Reporter,
    options: TableOptions | None,
    read_other: Callable[[], Other],
) -> Table | Other:
    """Reads the file as a table if it is one, and otherwise returns what `read_other` makes of it.

    Bulletins have headers too, but separate them by spaces. So a workbook or a clearly delimited table is read at once,
    and any other text is tried as a table only after `read_other` has raised UnknownFormatError.
    """
    options = options or TableOptions()
    workbook = is_workbook(path)
    if not workbook and (not is_plain_text(path) or (opening(path) or "").lstrip().startswith("<")):
        return read_other()
    sources = file_sources(path)
    delimited = [source for source in sources if source.delimiter != " "]
    if not workbook and path.suffix.lower() not in (".csv", ".tsv") and not has_header(delimited, columns, options, 3):
        try:
            return read_other()
        except UnknownFormatError as error:
            if not has_header(sources, columns, options, 1) and not column_names(path):
                raise RecorderSyncError(f"{error}, and it is no table with a header") from None
    return read_sources(sources, str(path), columns, reporter, options)
