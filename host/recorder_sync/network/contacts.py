"""The store's tables about calls: those that failed, and the windows that have been asked for."""

import sqlite3
import time
from dataclasses import dataclass

SORTING = "sorting records into events"  # stands for a url in `failures`

# A request that was not answered has no start or end.
_WINDOW_REQUESTS = (
    """CREATE TABLE window_requests (
        recorder TEXT NOT NULL, asked_ns INTEGER NOT NULL, link_s REAL NOT NULL, start_ns INTEGER, end_ns INTEGER)""",
    "CREATE INDEX window_requests_by_time ON window_requests (recorder, asked_ns)",
)
SCHEMA = (
    "CREATE TABLE failures (url TEXT PRIMARY KEY, time_ns INTEGER NOT NULL, error TEXT NOT NULL)",
    *_WINDOW_REQUESTS,
)
FROM_VERSION_1 = ("DROP TABLE windows_asked", *_WINDOW_REQUESTS)  # it only listed the events that were asked for

_LATEST_REQUESTS, _KEPT_REQUESTS = 1000, 10_000


@dataclass(frozen=True)
class Failure:
    """What went wrong in a call on a recorder.

    If the call itself failed, `url` is where it was made. Otherwise the recorder answered, but something else was
    wrong, such as a record that could not be read or a key that it refused.
    """

    cause: str
    url: str | None = None

    def __str__(self) -> str:
        return self.cause if self.url is None else f"{self.url}: {self.cause}"


class Contacts:
    """Reads and writes those tables, as `Store.contacts`."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def note_call(self, url: str, error: str | None) -> None:
        """Stores the first error of a call, or forgets the earlier one if this call had none."""
        if error:
            self._db.execute("INSERT OR REPLACE INTO failures VALUES (?, ?, ?)", (url, time.time_ns(), error))
        elif self.failure(url):
            self._db.execute("DELETE FROM failures WHERE url = ?", (url,))

    def failure(self, url: str) -> Failure | None:
        """Returns what was wrong with the last call, if anything was."""
        rows = self._db.execute("SELECT error FROM failures WHERE url = ?", (url,)).fetchall()
        if not rows:
            return None
        # The table holds a failure only as its text, so this undoes `Failure.__str__`.
        text, prefix = str(rows[0][0]), f"{url}: "
        return Failure(text.removeprefix(prefix), url) if text.startswith(prefix) else Failure(text)

    def windows_asked(self, recorder: str) -> list[tuple[int, int]]:
        """Returns the start and end of the latest windows that the recorder has given, or has said that it lacks."""
        query = (
            "SELECT start_ns, end_ns FROM window_requests WHERE recorder = ? AND start_ns IS NOT NULL"
            " ORDER BY asked_ns DESC LIMIT ?"
        )
        return self._db.execute(query, (recorder, _LATEST_REQUESTS)).fetchall()

    def window_link_s(self, recorder: str, since_ns: int) -> float:
        """Returns the link time that the recorder's windows have taken from then until now."""
        query = "SELECT total(link_s) FROM window_requests WHERE recorder = ? AND asked_ns BETWEEN ? AND ?"
        return float(self._db.execute(query, (recorder, since_ns, time.time_ns())).fetchone()[0])

    def note_window(self, recorder: str, span_ns: tuple[int, int] | None, link_s: float) -> None:
        """Notes a request's link time, and the span that it asked for if it was answered."""
        row = recorder, time.time_ns(), link_s, *(span_ns or (None, None))
        self._db.execute("INSERT INTO window_requests VALUES (?, ?, ?, ?, ?)", row)
        self._db.execute(
            "DELETE FROM window_requests WHERE rowid IN"
            " (SELECT rowid FROM window_requests WHERE recorder = ? ORDER BY asked_ns DESC LIMIT -1 OFFSET ?)",
            (recorder, _KEPT_REQUESTS),
        )
