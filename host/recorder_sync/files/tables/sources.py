"""Cuts files into rows of text cells. A file can be cut in several ways, and the header shows which is right."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, time
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.tables.grid import Grid, as_grid
from recorder_sync.files.tables.labels import Labels
from recorder_sync.files.text import read_text, require_file

_DELIMITERS = ",;\t| "
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx and ods; xls
_TOP_ROWS = 200
_TOP_CHARACTERS = 200_000
_BLOCK_ROWS = 20_000
_FIRST_BLOCK_ROWS = 2000
_GRID_BYTES = 2_000_000

Cells = Sequence[str]


@dataclass(frozen=True)
class Block:
    """Successive rows of a table, with the line of the file at which each begins."""

    lines: Sequence[int]
    rows: list[Cells]

    def column(self, index: int) -> Labels:
        return Labels(np.arange(len(self.rows)), [cells[index] for cells in self.rows])

    def is_regular(self, width: int) -> bool:
        """Whether every row has just this many cells."""
        return set(map(len, self.rows)) == {width}

    def last_row(self) -> Cells:
        return self.rows[-1]


class GridBlock:
    """Serves as a Block, but keeps its cells in a Grid and makes rows only if a caller must look at each."""

    def __init__(self, grid: Grid, first_line: int) -> None:
        count, self._width = grid.starts.shape
        self.lines: Sequence[int] = range(first_line, first_line + count)
        self.column = cache(grid.column)
        self._last = Grid(grid.data, grid.starts[-1:], grid.lengths[-1:])

    @property
    def rows(self) -> list[Cells]:
        return list(zip(*(self.column(index).texts() for index in range(self._width)), strict=True))

    def is_regular(self, width: int) -> bool:
        return bool(width == self._width)

    def last_row(self) -> Cells:
        return [self._last.column(index)[0] for index in range(self._width)]


@dataclass(frozen=True)
class Source:
    """One way to read a file as rows: one sheet of a workbook, or its text cut at one delimiter."""

    top: list[Cells]  # the first rows, among which the header is
    blocks: Callable[[], Iterator[Block | GridBlock]]  # every row, those of `top` too
    delimiter: str = ""
    sheet: str = ""


def is_workbook(path: Path) -> bool:
    """Whether the file begins as an xlsx, xls or ods file does."""
    require_file(path)
    with path.open("rb") as file:
        return file.read(4) in _WORKBOOK_SIGNATURES


def file_sources(path: Path) -> list[Source]:
    """Returns every way to read the file: a source for each sheet, or one for each possible delimiter."""
    if is_workbook(path):
        return _sheets(path)
    text = read_text(path)
    return [_delimited(text, delimiter, path) for delimiter in _DELIMITERS]


def source_of(rows: Iterable[Iterable[object]], sheet: str = "") -> Source:
    """Returns a source for rows that are already in memory."""
    cells: list[Cells] = [[_cell_text(value) for value in row] for row in rows]
    return Source(cells[:_TOP_ROWS], lambda: iter([Block(range(1, len(cells) + 1), cells)]), sheet=sheet)


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value)


def _sheets(path: Path) -> list[Source]:
    import python_calamine

    try:
        with path.open("rb") as file:
            workbook = python_calamine.CalamineWorkbook.from_filelike(file)
        return [
            source_of(workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False), sheet.name)
            for sheet in workbook.sheets_metadata
            if sheet.typ == python_calamine.SheetTypeEnum.WorkSheet
        ]
    except python_calamine.CalamineError as error:
        raise RecorderSyncError(f"{path}: cannot be read as a spreadsheet: {error}") from None


def _delimited(text: str, delimiter: str, path: Path) -> Source:
    def lines(stream: io.BytesIO) -> Iterable[str]:
        decoded = map(bytes.decode, stream)
        return (" ".join(line.lstrip("#").split()) for line in decoded) if delimiter == " " else decoded

    def blocks() -> Iterator[Block | GridBlock]:
        stream = io.BytesIO(text.encode())
        before = 0
        while True:
            start = stream.tell()
            if before and delimiter != " " and (part := stream.read(_GRID_BYTES) + stream.readline()):
                if grid := as_grid(part, delimiter):
                    yield GridBlock(grid, before + 1)
                    before += len(grid.starts)
                    continue
                stream.seek(start)
            reader = csv.reader(lines(stream), delimiter=delimiter, skipinitialspace=True)
            rows: list[Cells] = []
            try:
                rows.extend(islice(reader, _BLOCK_ROWS if before else _FIRST_BLOCK_ROWS))
            except csv.Error:
                line = before + 1 + sum(map(_height, rows))
                raise RecorderSyncError(f"{path}, line {line}: a quote opens here and is never closed") from None
            if not rows:
                return
            yield Block(_first_lines(before, before + reader.line_num, rows, delimiter, path), rows)
            before += reader.line_num

    top: list[Cells] = []
    try:
        reader = csv.reader(
            lines(io.BytesIO(text[:_TOP_CHARACTERS].encode())), delimiter=delimiter, skipinitialspace=True
        )
        top.extend(islice(reader, _TOP_ROWS))
    except csv.Error:
        pass  # with the right delimiter, blocks() will name the line
    return Source(top, blocks, delimiter)


def _height(cells: Cells) -> int:
    """Returns the number of lines that a row takes, since a quoted cell may hold line breaks."""
    return 1 + sum(cell.count("\n") for cell in cells)


def _first_lines(before: int, after: int, rows: list[Cells], delimiter: str, path: Path) -> Sequence[int]:
    """Returns the line at which each row begins, for rows that take up the lines from `before` + 1 to `after`."""
    if after - before == len(rows):
        return range(before + 1, after + 1)
    lines, line = [], before + 1
    for cells in rows:
        # A stray quote makes one cell of all the rows up to the next quote, and they would vanish.
        if any(part.count(delimiter) >= max(2, len(cells) - 1) for cell in cells for part in cell.split("\n")[1:]):
            raise RecorderSyncError(f"{path}, line {line}: a quote opens here and swallows the rows below")
        lines.append(line)
        line += _height(cells)
    return lines
