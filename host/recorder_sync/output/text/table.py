"""Tables for a terminal, and the cells that go in them.

table(left("station", codes), right("ML", (number(each, ".2f") for each in magnitudes)))
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple


class Column(NamedTuple):
    heading: str
    cells: Sequence[str]
    is_left: bool


def left(heading: str, cells: Iterable[str]) -> Column:
    """A column of words."""
    return Column(heading, list(cells), is_left=True)


def right(heading: str, cells: Iterable[str]) -> Column:
    """A column of numbers."""
    return Column(heading, list(cells), is_left=False)


def table(*columns: Column) -> list[str]:
    """The headings and the rows, indented, with each column as wide as its widest cell."""
    widths = [max(len(column.heading), max(map(len, column.cells), default=0)) for column in columns]
    layout = "".join(f"  %{'-' * column.is_left}{width}s" for width, column in zip(widths, columns, strict=True))
    rows = zip(*([column.heading, *column.cells] for column in columns), strict=True)
    return [(layout % row).rstrip() for row in rows]


def number(value: float | None, layout: str) -> str:
    """The value in that format, or a dash if there is none."""
    return "-" if value is None else format(value, layout)


def amplitude(value: float | None) -> str:
    """Three significant figures, or all the whole ones of a larger value."""
    return number(value, ".0f" if value and value >= 100 else "#.3g")


def moment(time: datetime, decimals: int = 0) -> str:
    """The date and the time of day, with the seconds cut to so many decimals."""
    return time.isoformat(" ", "microseconds")[: 20 + decimals].removesuffix(".")
