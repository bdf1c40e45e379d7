"""Reads numbers as people write them: with a decimal point or comma, marks between thousands, and units."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np

from recorder_sync.files.tables.columns import plain
from recorder_sync.files.tables.labels import Floats

NO_VALUE = frozenset({"", "-", "--", "na", "n/a", "nan", "null", "none", "#n/a", "<na>", "nat"})

# The repeats are possessive, or a long malformed cell would be tried in every way that it can be divided.
_NUMBER = re.compile(r"([-+]?[.,]*+\d[\d.,]*+)([eEdD][-+]?\d++)?\s*+(\D*+)")
_GROUP_SPACE = re.compile(r"(?<=\d)[ '\N{RIGHT SINGLE QUOTATION MARK}](?=\d{3}(?!\d))")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# A mark that cannot be one between thousands, in cells set between line breaks.
_SURELY_DECIMAL = r"\n *+[-+]?(?![1-9]\d{{0,2}}{0}\d{{3}} *\n)[\d {1}]*+{0}\d++(?:[eE][-+]?\d+)? *\n"


def decimal_mark(cells: Sequence[str], delimiter: str) -> str:
    """Returns the decimal mark that the cells use, "." or ",". If they use both, it returns ""."""
    text = "\n" + "\n".join(cells) + "\n"
    if "," not in text:
        return "."
    point = re.search(_SURELY_DECIMAL.format(r"\.", ","), text)
    comma = re.search(_SURELY_DECIMAL.format(",", "."), text)
    if point:
        return "" if comma else "."
    return "," if comma or delimiter == ";" else "."


class NumberReader:
    """Reads the numbers of one table, whose decimal mark is `mark`."""

    def __init__(self, mark: str, stated: bool) -> None:
        """Only if the user has `stated` the mark is the other one, as in 1,234, taken to lie between thousands."""
        self._mark, self._stated = mark, stated

    def column(self, cells: Sequence[str], units: Mapping[str, float], factor: float) -> tuple[Floats, dict[int, str]]:
        """Returns the cells' values, with NaN for none, and by row what is wrong with any that is not just empty.

        A value is multiplied by `factor`, unless its cell names one of `units`, whose factor is then used.
        """
        if (values := self._at_once(cells)) is not None and not (factor < 0 and (values < 0).any()):
            return values * factor, {}
        parsed, wrong = {}, {}
        for cell in set(cells):
            try:
                parsed[cell] = self.number(cell, units, factor)
            except ValueError as error:
                parsed[cell], wrong[cell] = math.nan, f"'{cell.strip()[:40]}' {error}"
        problems = {row: wrong[cell] for row, cell in enumerate(cells) if cell in wrong} if wrong else {}
        return np.fromiter(map(parsed.__getitem__, cells), np.float64, len(cells)), problems

    def _at_once(self, cells: Sequence[str]) -> Floats | None:
        """Reads a column of plain numbers quickly. Returns None if any cell needs a closer look."""
        text = "\0".join(cells)
        if not self._mark or "_" in text or (self._mark == "," and "." in text):
            return None
        if self._mark == ",":
            cells = text.replace(",", ".").split("\0")
        if "" in cells:
            cells = [cell or "nan" for cell in cells]
        try:
            values = np.fromiter(map(float, cells), np.float64, len(cells))
        except ValueError:
            return None
        return None if np.isinf(values).any() else values

    def number(self, cell: str, units: Mapping[str, float], factor: float) -> float:
        """Returns one cell's value, or NaN if it is empty. Raises ValueError with words that can follow the cell."""
        text = unicodedata.normalize("NFKC", cell).strip().replace("\N{MINUS SIGN}", "-")
        if text.lower() in NO_VALUE:
            return math.nan
        found = _NUMBER.fullmatch(_GROUP_SPACE.sub("", text))
        if not found or (found[3] and (not plain(found[3]) or plain(found[3]) not in units)):
            raise ValueError("is not a number")
        value = float(self._with_point(found[1], bool(found[2])) + (f"e{found[2][1:]}" if found[2] else ""))
        if not math.isfinite(value):
            raise ValueError("is too large")
        factor = units[plain(found[3])] if found[3] else factor
        if value < 0 and factor < 0:
            raise ValueError("has a minus sign, and is also marked as south or west; keep one of the two")
        return value * factor

    def _with_point(self, digits: str, has_exponent: bool) -> str:
        """Returns the digits with a decimal point, and without marks between thousands."""
        marks = re.findall("[.,]", digits)
        if not marks:
            return digits
        decimal = marks[-1] if marks.count(marks[-1]) == 1 else ""
        if _EITHER_WAY.fullmatch(digits) and decimal != self._mark and not has_exponent:
            if not self._stated:
                raise ValueError("may have a mark for decimals or thousands; say with --decimal point or comma")
            decimal = ""
        whole, _, fraction = digits.rpartition(decimal) if decimal else (digits, "", "")
        if not re.fullmatch(r"[-+]?(\d*|\d{1,3}([.,]\d{3})+)", whole):
            raise ValueError("is not a number")
        return f"{re.sub('[.,]', '', whole)}.{fraction}"
