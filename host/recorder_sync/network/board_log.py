"""The store's tables about the boards themselves: clock checks, health reports and logbook notes."""

import json
import sqlite3
from collections.abc import Iterable
from dataclasses import astuple

from recorder_shared.timing import Timing
from recorder_sync.base import times
from recorder_sync.network.clock import (
    ClockCheck,
    ClockFlag,
    ClockQuality,
    ClockSource,
    Correction,
    correct,
    drift_ppb,
    needs_correction,
)
from recorder_sync.network.health import Health, LogbookNote, NoteKind, read_health, read_note

SCHEMA = (
    """CREATE TABLE clock_checks (
        recorder TEXT NOT NULL, setting INTEGER NOT NULL, board_ns INTEGER NOT NULL, offset_ns INTEGER NOT NULL,
        error_us INTEGER NOT NULL, checked_by TEXT NOT NULL, UNIQUE (recorder, setting, board_ns))""",
    """CREATE TABLE health (
        recorder TEXT NOT NULL, time_ns INTEGER NOT NULL, report BLOB NOT NULL, clock TEXT NOT NULL,
        clock_offset_s REAL, PRIMARY KEY (recorder, time_ns))""",
    "CREATE TABLE notes (recorder TEXT NOT NULL, note BLOB NOT NULL, UNIQUE (recorder, note))",
)

_DAY_NS = 86400 * times.SECOND_NS
_FIRST_FIX_ERROR_US = 1000


class BoardLog:
    """Reads and writes those tables, as `Store.log`. A `recorder` is a board's serial number."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def add_check(self, recorder: str, check: ClockCheck) -> None:
        self._db.execute("INSERT OR IGNORE INTO clock_checks VALUES (?, ?, ?, ?, ?, ?)", (recorder, *astuple(check)))

    def checks(self, recorder: str, setting: int) -> list[ClockCheck]:
        """Returns the checks of one setting of a board's clock, earliest first."""
        query = "SELECT * FROM clock_checks WHERE recorder = ? AND setting = ? ORDER BY board_ns"
        return [ClockCheck(*row[1:]) for row in self._db.execute(query, (recorder, setting)).fetchall()]

    def correction(self, recorder: str, claimed: Timing, board_ns: int, length_ns: int = 0) -> Correction | None:
        """Returns the correction for a time that the board gave, or None if it needs none or no check covers it."""
        if not needs_correction(claimed):
            return None
        return correct(self.checks(recorder, claimed.setting), board_ns, length_ns)

    def drift_ppm(self, recorder: str) -> float | None:
        """Returns how fast the clock ran, in the latest of its settings that was watched for long enough to say."""
        query = "SELECT setting FROM clock_checks WHERE recorder = ? GROUP BY setting ORDER BY max(rowid) DESC LIMIT 9"
        for (setting,) in self._db.execute(query, (recorder,)).fetchall():
            checks = self.checks(recorder, setting)
            if (slow_ppb := drift_ppb(checks[0], checks[-1])) is not None:
                return -slow_ppb / 1000
        return None

    def add_health(self, recorder: str, report: bytes, health: Health) -> None:
        """Stores a health report as the board sent it, with the time and clock of `health`, which was read from it."""
        row = recorder, health.time_ns, report, _clock_column(health.clock), health.clock_offset_s
        self._db.execute("INSERT OR REPLACE INTO health VALUES (?, ?, ?, ?, ?)", row)

    def health(self, recorder: str) -> Health | None:
        """Returns the latest report, with the trigger rate of the day before it."""
        latest = self._health("ORDER BY time_ns DESC LIMIT 1", recorder)
        if not latest:
            return None
        return latest[0].since(self.health_before(recorder, latest[0].time_ns - _DAY_NS))

    def health_before(self, recorder: str, time_ns: int) -> Health | None:
        """Returns the last report that was made no later than `time_ns`."""
        return next(iter(self._health("AND time_ns <= ? ORDER BY time_ns DESC LIMIT 1", recorder, time_ns)), None)

    def health_after(self, recorder: str, time_ns: int) -> Health | None:
        """Returns the first report that was made later than `time_ns`."""
        return next(iter(self._health("AND time_ns > ? ORDER BY time_ns LIMIT 1", recorder, time_ns)), None)

    def thin_health(self, recorder: str) -> None:
        """Deletes all but the last report of the latest hour, so that frequent calls do not fill the store."""
        self._db.execute(
            "DELETE FROM health WHERE recorder = ?1 AND time_ns BETWEEN"
            " (SELECT max(time_ns) / ?2 * ?2 FROM health WHERE recorder = ?1)"
            " AND (SELECT max(time_ns) - 1 FROM health WHERE recorder = ?1)",
            (recorder, _DAY_NS // 24),
        )

    def health_history(self, recorder: str, since_ns: int = 0) -> list[Health]:
        """Returns the reports from `since_ns` on, oldest first."""
        return self._health("AND time_ns >= ? ORDER BY time_ns", recorder, since_ns)

    def _health(self, rest: str, *values: object) -> list[Health]:
        rows = self._db.execute(f"SELECT * FROM health WHERE recorder = ? {rest}", values).fetchall()
        return [
            read_health(report, time_ns, _read_clock_column(clock), offset_s)
            for _, time_ns, report, clock, offset_s in rows
        ]

    def add_notes(self, recorder: str, packed: Iterable[bytes]) -> list[LogbookNote]:
        """Stores a logbook's notes, and returns those that are new, oldest first.

        A note that GPS stepped the clock is also stored as a clock check, since it dates what was recorded before.
        """
        new = []
        for each in sorted(packed, key=lambda each: read_note(each).number):
            note = read_note(each)
            if note.kind == NoteKind.CLOCK_STEP and times.is_storable(note.time_ns + note.value):
                check = ClockCheck(note.setting, note.time_ns, note.value, _FIRST_FIX_ERROR_US, ClockSource.GPS)
                self.add_check(recorder, check)
            if self._db.execute("INSERT OR IGNORE INTO notes VALUES (?, ?)", (recorder, each)).rowcount:
                new.append(note)
        return [self._dated(recorder, note) for note in new]

    def notes(self, recorder: str) -> list[LogbookNote]:
        """Returns all of a board's stored notes, in the order in which they arrived."""
        rows = self._db.execute("SELECT note FROM notes WHERE recorder = ? ORDER BY rowid", (recorder,)).fetchall()
        return [self._dated(recorder, read_note(row[0])) for row in rows]

    def _dated(self, recorder: str, note: LogbookNote) -> LogbookNote:
        """Corrects the time of a note that was made before the clock was set, as the note of every start is."""
        correction = None if note.is_dated else correct(self.checks(recorder, note.setting), note.time_ns)
        return note.shifted(correction.offset_ns) if correction else note


def _clock_column(clock: ClockQuality) -> str:
    return json.dumps([clock.source, clock.error_s, clock.flags, clock.correction_s])


def _read_clock_column(text: str) -> ClockQuality:
    source, error_s, flags, correction_s = json.loads(text)
    return ClockQuality(ClockSource(source), error_s, tuple(map(ClockFlag, flags)), correction_s)
