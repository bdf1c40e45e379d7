"""The store's tables about calls: those that failed, and the windows that have been asked for."""

import sqlite3
import time
from dataclasses import dataclass

SORTING = "sorting records into events"  # stands for a url in `failures`

SCHEMA = (
    "CREATE TABLE failures (url TEXT PRIMARY KEY, time_ns INTEGER NOT NULL, error TEXT NOT NULL)",
    "CREATE TABLE windows_asked (recorder TEXT NOT NULL, event TEXT NOT NULL, PRIMARY KEY (recorder, event))",
)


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

    def has_asked(self, recorder: str, event: str) -> bool:
        """Returns whether the recorder has been asked for its window of that event."""
        query = "SELECT 1 FROM windows_asked WHERE recorder = ? AND event = ?"
        return bool(self._db.execute(query, (recorder, event)).fetchall())

    def note_asked(self, recorder: str, event: str) -> None:
        self._db.execute("INSERT OR IGNORE INTO windows_asked VALUES (?, ?)", (recorder, event))
