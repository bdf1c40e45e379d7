"""The one reader of people's tables: any delimiter, title rows, and headers in their own words."""

import csv
import io
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from recorder_sync.errors import RecorderSyncError

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_ROWS = 50
_NO_VALUE = {"", "-", "na", "n/a", "nan", "null", "none", "#n/a"}


@dataclass(frozen=True)
class Row:
    place: str
    cells: dict[str, str]
    decimal_comma: bool

    def error(self, problem: str) -> RecorderSyncError:
        return RecorderSyncError(f"{self.place}: {problem}")

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def number(self, column: str) -> float | None:
        written = self.text(column)
        if written.lower() in _NO_VALUE:
            return None
        if not self.decimal_comma and re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", written):
            raise self.error(f"the comma in {column} '{written}' may mark decimals or thousands; use a point")
        try:
            value = float(written.replace(",", ".").replace("\N{MINUS SIGN}", "-").replace("_", "?"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"{column} '{written}' is not a number")
        return value


def read_table(
    text: str, path: Path, synonyms: Mapping[str, Collection[str]], required: Collection[str]
) -> list[Row] | None:
    """Rows keyed by our column names; None if no line looks like a header.

    Headers are compared without case, spaces or punctuation. Columns that are not asked for are ignored.
    """
    ours = {_plain(name): column for column, names in synonyms.items() for name in (column, *names)}
    candidates = []
    for delimiter in _DELIMITERS:
        rows = _split(text, delimiter)
        for index, (_, cells) in enumerate(rows[:_HEADER_WITHIN_ROWS]):
            columns = [ours.get(_plain(cell)) for cell in cells]
            candidates.append((len(set(columns) - {None}), delimiter, columns, rows[index:]))
    known, delimiter, columns, rows = max(candidates, key=lambda each: each[0], default=(0, "", [], []))
    if known < 2:
        return None
    line, header = rows[0]
    for column in synonyms:
        if columns.count(column) > 1:
            both = " and ".join(f"'{cell}'" for cell, found in zip(header, columns, strict=True) if found == column)
            raise RecorderSyncError(f"{path}, line {line}: {both} could each be the {column}; rename one")
        if column in required and column not in columns:
            raise RecorderSyncError(f"{path}, line {line}: there is no '{column}' column")
    width = max(index + 1 for index, cell in enumerate(header) if cell)
    table = []
    for line, cells in rows[1:]:
        place = f"{path}, line {line}"
        if any(cells[width:]):
            raise RecorderSyncError(f"{place}: has more cells than the header's {width}")
        if cells != header:
            named = {column: cell for column, cell in zip(columns, cells, strict=False) if column}
            table.append(Row(place, named, decimal_comma=delimiter == ";"))
    return table


def _plain(header: str) -> str:
    return re.sub(r"[\W_]", "", header.lower())


def _split(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error:
        return []
    return [(line, cells) for line, cells in rows if any(cells)]
