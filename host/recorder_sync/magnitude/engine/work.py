"""The sheet on which one scale is worked out: each reading's steps, notes, and reason for being left out."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.tables.labels import Flags, Floats, Ints, Labels
from recorder_sync.files.tables.read import no_column
from recorder_sync.magnitude.readings.columns import QUANTITIES
from recorder_sync.magnitude.readings.model import Readings


class Cause(IntEnum):
    """Why a reading is left out. Of a station's readings, the last kind here speaks for the station."""

    NONE = 0
    OTHER_SCALE = 1
    NOT_CHOSEN = 2
    MARKED = 3
    OUT_OF_RANGE = 4
    INCOMPLETE = 5
    BAD = 6
    CLIPPED = 7


@dataclass(frozen=True)
class Step:
    text: str | Labels
    values: Floats
    unit: str
    rows: Flags | bool


class Work:
    def __init__(self, readings: Readings, extrapolate: bool) -> None:
        self.readings = readings
        self.extrapolate = extrapolate
        self.steps: list[Step] = []
        self.reason_codes: Ints = np.zeros(len(readings), np.int64)
        self.reasons: dict[tuple[str, Cause], int] = {("", Cause.NONE): 0}
        self.note_bits: Ints = np.zeros(len(readings), np.int64)
        self.notes: list[str] = []
        self.extrapolated: Flags = np.zeros(len(readings), np.bool_)
        self.classical: Flags = np.zeros(len(readings), np.bool_)  # the peak was taken as a sine
        self.vertical: Flags = np.zeros(len(readings), np.bool_)
        self.quantities: dict[str, Floats] = {}
        self._concerned: Flags | bool = True

    @property
    def usable(self) -> Flags:
        return np.asarray((self.reason_codes == 0) & self._concerned)

    @contextmanager
    def only(self, rows: Flags) -> Iterator[None]:
        """For a way to a quantity that only some readings take: the others get no reason or step from it."""
        self._concerned = rows
        try:
            yield
        finally:
            self._concerned = True

    def causes(self) -> Ints:
        return np.array([cause for _, cause in self.reasons], np.int64)[self.reason_codes]

    def unknown(self) -> Floats:
        return np.full(len(self.readings), np.nan)

    def has(self, *names: str) -> bool:
        return any(name in self.readings.values for name in names)

    def require(self, *names: str, advice: str = "") -> None:
        """A table without any of these columns is a mistake. A bulletin may just have no such reading."""
        if self.readings.unused_headers is not None and not self.has(*names):
            raise RecorderSyncError(no_column(self.readings.place, names, self.readings.unused_headers) + advice)

    def given(self, name: str, rows: Flags | bool = True) -> Floats:
        """A column, in the rows that have use for it. An impossible value matters only there."""
        if name not in self.readings.values:
            return self.unknown()
        values, quantity = self.readings.values[name], QUANTITIES[name]
        wrong = rows & ((values < quantity.least) | (values > quantity.most))
        self.leave_out(wrong, f"{name} must be {quantity.requirement}", Cause.BAD)
        values = np.where(rows & ~wrong, values, np.nan)
        return self.show(f"{name}, as given", values)

    def show(self, step: str | Labels, values: Floats, unit: str = "", rows: Flags | bool = True) -> Floats:
        self.steps.append(Step(step, values, unit, rows & self._concerned))
        return values

    def leave_out(self, rows: Flags, reason: str | Labels, cause: Cause) -> None:
        """A reading keeps its first reason."""
        if not (rows := rows & self.usable).any():
            return
        labels = Labels.same(reason, len(rows)) if isinstance(reason, str) else reason
        codes = np.array([self.reasons.setdefault((text, cause), len(self.reasons)) for text in labels.names])
        self.reason_codes[rows] = codes[labels.codes[rows]]

    def need(self, values: Floats, reason: str) -> Floats:
        self.leave_out(np.isnan(values), reason, Cause.INCOMPLETE)
        return values

    def note(self, rows: Flags, text: str) -> None:
        if rows.any():
            if text not in self.notes:
                self.notes.append(text)
            self.note_bits[rows] |= 1 << self.notes.index(text)

    def note_texts(self, bits: int) -> list[str]:
        return [text for place, text in enumerate(self.notes) if bits >> place & 1]

    def limit(self, values: Floats, ends: tuple[float, float], why: str, rows: Flags | bool = True) -> None:
        """Only what is known can be out of range."""
        slack = 1e-9 * np.abs(values)  # degrees come back from km a bit off
        outside = rows & ((values + slack < ends[0]) | (values - slack > ends[1]))
        if self.extrapolate:
            self.extrapolated |= outside
            self.note(outside, f"extrapolated: {why}")
        else:
            self.leave_out(outside, f"out of range: {why}", Cause.OUT_OF_RANGE)


def first_known(values: Floats, otherwise: Floats | float) -> Floats:
    return np.where(np.isnan(values), otherwise, values)
