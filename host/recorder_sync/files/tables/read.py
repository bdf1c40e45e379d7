"""Reads a CSV, TSV or spreadsheet table, as people save it, into columns under our own names."""

import gc
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.tables.columns import MEANING_ASSUMED, UNIT_ASSUMED, Column, Match, Matcher, TableOptions
from recorder_sync.files.tables.header import Header, best_header, chosen_columns, find_header, quoted, with_units
from recorder_sync.files.tables.labels import Floats, Ints, Labels, Numbering
from recorder_sync.files.tables.numbers import NumberReader, decimal_mark
from recorder_sync.files.tables.sources import Block, Cells, GridBlock, Source, file_sources
from recorder_sync.files.tables.write import unguarded

_TOTAL = re.compile(r"(grand )?(totals?|sum|mean|average):?", re.IGNORECASE)
_MOST_NOTES = 5


@dataclass
class Table:
    """A table's columns by our names for them.

    `numbers` are in the unit of their name, with NaN for none. Bad rows are kept and listed in `problems`, so a caller
    must act on those or call `require`.
    """

    place: str
    lines: Ints  # in the file, by row
    headers: dict[str, str]  # as written, by our name
    unused: list[str]  # the headers that match no column
    numbers: dict[str, Floats]
    labels: dict[str, Labels]
    options: TableOptions
    problems: dict[int, str] = field(default_factory=dict)  # by row

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.headers

    def text(self, name: str) -> Labels:
        """Returns a column of text, whose cells are all empty if the table lacks it."""
        return self.labels.get(name) or Labels.same("", len(self))

    def number(self, name: str) -> Floats:
        """Returns a column of numbers, which are all NaN if the table lacks it."""
        return self.numbers[name] if name in self.numbers else np.full(len(self), np.nan)

    def error(self, row: int, problem: str) -> RecorderSyncError:
        """Returns an error to raise, which names the file and the row's line."""
        return RecorderSyncError(f"{self.place}, line {self.lines[row]}: {problem}")

    def lacks(self, *names: str) -> RecorderSyncError:
        """Returns the error to raise when the table has none of these columns."""
        return RecorderSyncError(no_column(self.place, names, self.unused))

    def require(self, *names: str) -> None:
        """Raises RecorderSyncError unless these columns exist and no row is bad. Use it where a part is of no use."""
        for name in names:
            if name not in self:
                raise self.lacks(name)
        if self.problems:
            raise self.error(min(self.problems), self.problems[min(self.problems)])


def no_column(place: str, names: Sequence[str], unused: Sequence[str]) -> str:
    """Returns the message for a missing column, which offers the headers that were not used."""
    wanted = " or ".join(f"'{name}'" for name in names)
    hint = f"; if it is among {quoted(unused)}, say so with --column {names[0]}=HEADER" if unused else ""
    return f"{place}: there is no {wanted} column{hint}"


def read_table(path: Path, columns: Sequence[Column], reporter: Reporter, options: TableOptions | None = None) -> Table:
    """Reads those of `columns` that a file has. It warns of whatever it has to assume."""
    return read_sources(file_sources(path), str(path), columns, reporter, options or TableOptions())


def has_header(sources: Sequence[Source], columns: Sequence[Column], options: TableOptions, least: int) -> bool:
    """Whether any of the sources has a row that names at least `least` of the columns."""
    matcher = Matcher(columns, options.columns)
    return any(best_header(source, matcher).known >= least for source in sources)


def column_names(path: Path, known: Sequence[Column] = ()) -> list[str]:
    """Returns the headers of a table whose columns we cannot know: the widest row of words with numbers under it.

    If that is a row of the `known` columns' units, they are joined to the row above.
    """
    return _likely_header(file_sources(path), known)


def read_sources(
    sources: Sequence[Source], place: str, columns: Sequence[Column], reporter: Reporter, options: TableOptions
) -> Table:
    """Does what `read_table` does, for sources that are already at hand. `place` names them in messages."""
    names = [column.name for column in columns]
    if strangers := [name for name in options.columns if name not in names]:
        raise RecorderSyncError(f"--column {strangers[0]}: the columns of {place} can be " + ", ".join(names))
    header = find_header(sources, Matcher(columns, options.columns), options, place, reporter)
    written = [cell for cell in header.cells if cell] if header.known > 1 else _likely_header(sources)
    chosen = chosen_columns(header, place)
    if absent := [asked for name, asked in options.columns.items() if asked and name not in chosen]:
        raise RecorderSyncError(f"{place}: has no column '{absent[0]}'; its headers are {quoted(written, 40)}")
    if not chosen:
        found = f"its headers seem to be {quoted(written)}" if written else "it has no header"
        raise RecorderSyncError(
            f"{place}: no column is known, and {found}. Name them with --column NAME=HEADER, from " + ", ".join(names)
        )
    matches = {name: match for name, index in chosen.items() if (match := header.matches[index])}
    for name, match in matches.items():
        cell = header.cells[chosen[name]]
        if match.certainty == UNIT_ASSUMED:
            said = f"is taken to be in {match.column.usual_unit}; put its unit in the header"
            reporter.warn(f"{place}: '{cell}' {said}, or confirm with --column '{name}={cell}'")
        elif match.certainty == MEANING_ASSUMED:
            reporter.warn(f"{place}: '{cell}' is taken to be {name}; confirm or correct with --column 'NAME={cell}'")

    collecting = gc.isenabled()
    gc.disable()  # it would search millions of new rows for cycles that they cannot have
    try:
        return _collect(header, chosen, matches, place, reporter, options)
    finally:
        if collecting:
            gc.enable()


def _collect(
    header: Header,
    chosen: dict[str, int],
    matches: dict[str, Match],
    place: str,
    reporter: Reporter,
    options: TableOptions,
) -> Table:
    """Reads the chosen columns of every row below the header."""
    numbers: dict[str, list[Floats]] = {name: [np.empty(0)] for name in chosen if matches[name].column.units}
    codes: dict[str, list[Ints]] = {name: [np.empty(0, np.int64)] for name in chosen if name not in numbers}
    numberings = {name: Numbering[str]() for name in codes}
    lines: list[Ints] = [np.empty(0, np.int64)]
    problems: dict[int, str] = {}
    reader = None
    count = 0
    for block, misshapen in _data(header, max(chosen.values()) + 1, place, reporter):
        cells = {name: block.column(index) for name, index in chosen.items()}
        if not reader:
            mark = {"point": ".", "comma": ","}.get(options.decimal or "")
            sample = [cell for name in numbers for cell in cells[name].names]
            reader = NumberReader(mark or decimal_mark(sample, header.source.delimiter), bool(mark))
        problems |= {count + row: problem for row, problem in misshapen.items()}
        for name, parts in numbers.items():
            match = matches[name]
            values, wrong = reader.column(
                _with_zeros(cells[name].names, match.column), match.column.units or {}, match.factor
            )
            places = cells[name].codes
            parts.append(values[places])
            for row in np.flatnonzero(np.isin(places, list(wrong))).tolist() if wrong else ():
                problems.setdefault(count + row, f"{header.cells[chosen[name]]} {wrong[places[row]]}")
        for name, numbering in numberings.items():
            codes[name].append(numbering.codes(cells[name].names)[cells[name].codes])
        run = block.lines
        lines.append(np.arange(run.start, run.stop) if isinstance(run, range) else np.array(run, np.int64))
        count += len(run)
        reporter.progress(f"reading {place}: {count} rows")
    return Table(
        place,
        np.concatenate(lines),
        {name: header.cells[index] for name, index in chosen.items()},
        [cell for index, cell in enumerate(header.cells) if cell and index not in chosen.values()],
        {name: np.concatenate(parts) for name, parts in numbers.items()},
        {name: Labels(np.concatenate(codes[name]), list(numberings[name])).renamed(_tidy) for name in codes},
        options,
        problems,
    )


def _with_zeros(cells: Sequence[str], column: Column) -> Sequence[str]:
    if not column.words_for_zero:
        return cells
    return ["0" if cell.strip().lower() in column.words_for_zero else cell for cell in cells]


def _data(
    header: Header, needed: int, place: str, reporter: Reporter
) -> Iterator[tuple[Block | GridBlock, dict[int, str]]]:
    """Yields blocks of rows as wide as the header, each with what is wrong with the shape of any row.

    Empty rows, repeated headers, remarks and totals are left out.
    """
    written = header.source.top[header.row]
    width = len(written)
    named = max(index for index, cell in enumerate(written) if cell.strip()) + 1
    skip = header.row + header.height
    notes = 0
    for block in header.source.blocks():
        if skip:
            block, skip = Block(block.lines[skip:], block.rows[skip:]), 0
        if named == width and block.is_regular(width) and not _is_total(block.last_row()):
            firsts = set(map(str.strip, block.column(0).names))
            if "" not in firsts and written[0].strip() not in firsts and not any(each[0] == "#" for each in firsts):
                yield block, {}
                continue
        kept_lines: list[int] = []
        kept = Block(kept_lines, [])
        misshapen = {}
        for line, cells in zip(block.lines, block.rows, strict=True):
            if not "".join(cells).strip() or list(map(str.strip, cells)) == list(map(str.strip, written)):
                continue
            if len(cells) == 1 < needed or cells[0].startswith("# ") or _is_total(cells):
                if (notes := notes + 1) <= _MOST_NOTES:
                    reporter.warn(f"{place}, line {line}: is a remark or a total, not data: '{_first(cells)[:40]}'")
                continue
            if "".join(cells[named:]).strip():
                misshapen[len(kept_lines)] = f"has more cells than the header's {named}"
            elif len(cells) < needed or (len(cells) < named and header.source.delimiter == " "):
                misshapen[len(kept_lines)] = f"has only {len(cells)} of the header's {named} cells"
            kept.rows.append(cells if len(cells) == width else [*cells, *[""] * width][:width])
            kept_lines.append(line)
        if kept.rows:
            yield kept, misshapen
    if notes > _MOST_NOTES:
        reporter.warn(f"{place}: {notes - _MOST_NOTES} more lines are remarks or totals")


def _first(cells: Cells) -> str:
    return next((cell.strip() for cell in cells if cell.strip()), "")


def _is_total(cells: Cells) -> bool:
    return bool(_TOTAL.fullmatch(_first(cells)))


def _tidy(text: str) -> str:
    return unguarded(text.strip() if text.isascii() else unicodedata.normalize("NFC", text).strip())


def _likely_header(sources: Sequence[Source], known: Sequence[Column] = ()) -> list[str]:
    def numeric(cells: Cells) -> int:
        return sum(bool(re.fullmatch(r"\s*[-+]?[\d.,]+([eE][-+]?\d+)?\s*", cell)) for cell in cells)

    def names(above: Cells, cells: Cells) -> list[str]:
        joined = with_units(above, cells, Matcher(known, {})) if known and len(above) == len(cells) else None
        return [cell.strip() for cell in joined or cells if cell.strip()]

    candidates = [
        (source.delimiter != " " and len(cells) > 1, len(cells), names(above, cells))
        for source in sources
        for above, cells, below in zip([[], *source.top], source.top, source.top[1:], strict=False)
        if len(cells) == len(below) and numeric(below) and not numeric(cells)
    ]
    return max(candidates, key=lambda candidate: candidate[:2])[2] if candidates else []
