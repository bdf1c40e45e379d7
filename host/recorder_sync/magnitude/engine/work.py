"""The sheet on which one scale is worked out: each reading's steps, its notes, and why it is left out."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.tables.labels import Flags, Floats, Ints, Labels
from recorder_sync.files.tables.read import no_column
from recorder_sync.magnitude.readings.columns import AMPLITUDES, QUANTITIES
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.magnitude.reasons import NO_REASON, Reason, Reasons, Why
from recorder_sync.scales.scale import Scale


@dataclass(frozen=True)
class WorkedStep:
    """One step of the calculation, for all the `rows` that took it."""

    text: str | Labels
    values: Floats
    unit: str
    rows: Flags | bool
    is_given: bool = False  # a column as it was read


class Work:
    """Every step is written here as it is taken, so an explanation cannot differ from what was done."""

    def __init__(self, readings: Readings, extrapolate: bool) -> None:
        self.readings = readings
        self.extrapolate = extrapolate
        self.steps: list[WorkedStep] = []
        self.note_bits: Ints = np.zeros(len(readings), np.int64)  # a bit for each of `notes`
        self.notes: list[str] = []
        self.extrapolated: Flags = np.zeros(len(readings), np.bool_)
        self.classical: Flags = np.zeros(len(readings), np.bool_)  # the peak was taken as a sine
        self.vertical: Flags = np.zeros(len(readings), np.bool_)
        self.quantities: dict[str, Floats] = {}
        self.by_scale: list[tuple[Scale, Floats]] = []  # the readings' magnitudes; a conversion adds another scale's
        self._reason_codes: Ints = np.zeros(len(readings), np.int64)
        self._reasons = {NO_REASON: 0}
        self._concerned: Flags | bool = True

    @property
    def usable(self) -> Flags:
        return np.asarray((self._reason_codes == 0) & self._concerned)

    @property
    def reasons(self) -> Reasons:
        """Why each reading is left out, so far."""
        return Reasons(self._reason_codes, list(self._reasons))

    @contextmanager
    def only(self, rows: Flags) -> Iterator[None]:
        """Confines the work to some rows, for a way to a quantity that the others do not take."""
        self._concerned = rows
        try:
            yield
        finally:
            self._concerned = True

    def unknown(self) -> Floats:
        return np.full(len(self.readings), np.nan)

    def has(self, *names: str) -> bool:
        """Whether the readings have any of these columns."""
        return any(name in self.readings.values for name in names)

    def require(self, *names: str, advice: str = "") -> None:
        """Refuses a table that has none of these columns. A bulletin may just have no such reading, and passes."""
        if self.readings.unused_headers is not None and not self.has(*names):
            raise RecorderSyncError(no_column(self.readings.place, names, self.readings.unused_headers) + advice)

    def given(self, name: str, rows: Flags | bool = True) -> Floats:
        """A column, in the rows that have use for it. Only there does an impossible value leave a reading out."""
        if name not in self.readings.values:
            return self.unknown()
        values, quantity = self.readings.values[name], QUANTITIES[name]
        wrong = rows & ((values < quantity.least) | (values > quantity.most))
        self.leave_out(wrong, Why.IMPOSSIBLE(name, quantity.requirement))
        values = np.where(rows & ~wrong, values, np.nan)
        how = "half of the peak to peak given" if self.readings.halved and name in AMPLITUDES else "as given"
        self.steps.append(WorkedStep(f"{name}, {how}", values, "", self._concerned, is_given=True))
        return values

    def show(self, step: str | Labels, values: Floats, unit: str = "", rows: Flags | bool = True) -> Floats:
        """Writes a step down, and returns its values."""
        self.steps.append(WorkedStep(step, values, unit, rows & self._concerned))
        return values

    def leave_out(self, rows: Flags, reason: Reason | Reasons, overrule: bool = False) -> None:
        """A reading keeps its first reason, unless this one is to `overrule` it."""
        if not (rows := rows if overrule else rows & self.usable).any():
            return
        reasons = Reasons.same(reason, len(rows)) if isinstance(reason, Reason) else reason
        codes = np.array([self._reasons.setdefault(each, len(self._reasons)) for each in reasons.names])
        self._reason_codes[rows] = codes[reasons.codes[rows]]

    def need(self, values: Floats, reason: Reason) -> Floats:
        """Leaves out the readings that lack these values, and returns the values."""
        self.leave_out(np.isnan(values), reason)
        return values

    def note(self, rows: Flags, text: str) -> None:
        if rows.any():
            if text not in self.notes:
                self.notes.append(text)
            self.note_bits[rows] |= 1 << self.notes.index(text)

    def note_texts(self, bits: int) -> list[str]:
        return [text for place, text in enumerate(self.notes) if bits >> place & 1]

    def limit(self, outside: Flags, reason: Reason, keep: bool = False) -> None:
        """Leaves out what is outside a range. When extrapolating, or told to `keep` it, only marks it."""
        if self.extrapolate or keep:
            self.extrapolated |= outside
            self.note(outside, reason.as_note())
        else:
            self.leave_out(outside, reason)


def beyond(values: Floats, ends: tuple[float, float]) -> Flags:
    """Which values are outside a range. One that is not known is not."""
    slack = 1e-9 * np.abs(values)  # degrees come back from km a bit off
    return (values + slack < ends[0]) | (values - slack > ends[1])


def first_known(values: Floats, otherwise: Floats | float) -> Floats:
    return np.where(np.isnan(values), otherwise, values)
