"""The store's tables of alerts, and of their deliveries to each address. No URL is ever stored."""

import sqlite3
import time
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.serialising import from_json, internal, to_json
from recorder_sync.network.alert_facts import Facts, Subject
from recorder_sync.network.database import has_table

SCHEMA = (
    """CREATE TABLE alerts (
        id INTEGER PRIMARY KEY, story INTEGER, recipient TEXT NOT NULL, state TEXT NOT NULL,
        made_ns INTEGER NOT NULL, due_ns INTEGER NOT NULL, start_ns INTEGER NOT NULL, end_ns INTEGER NOT NULL,
        recorder TEXT, facts TEXT NOT NULL, text TEXT NOT NULL, is_urgent INTEGER NOT NULL)""",
    "CREATE INDEX alerts_by_state ON alerts (state, recipient, made_ns)",
    "CREATE INDEX alerts_by_story ON alerts (story)",
    "CREATE INDEX alerts_by_start ON alerts (start_ns)",
    "CREATE INDEX alerts_by_making ON alerts (made_ns)",
    "CREATE INDEX alerts_by_recorder ON alerts (recorder, recipient) WHERE recorder IS NOT NULL",
    """CREATE TABLE deliveries (
        alert INTEGER NOT NULL REFERENCES alerts, address TEXT NOT NULL, tries INTEGER NOT NULL DEFAULT 0,
        tried_ns INTEGER, sent_ns INTEGER, error TEXT, taken TEXT NOT NULL DEFAULT '', PRIMARY KEY (alert, address))""",
)

LATE_NS = 300 * times.SECOND_NS
NO_ADDRESS = ""  # stands for an address in `deliveries`, while the recipient has none
_LONGEST_STORY_NS = 86400 * times.SECOND_NS


class AlertState(StrEnum):
    """What has become of an alert."""

    WAITING = "waiting"  # some address has yet to take it
    SENT = "sent"
    HELD = "held"  # for a digest
    IN_DIGEST = "in_digest"
    SUPERSEDED = "superseded"  # by a correction, before every address had taken it
    CANCELLED = "cancelled"  # its recipient was removed, or it retracts an alert that never left


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """An alert's way to one address, which is named by its URL's scheme. `error` is that of the last try."""

    address: str
    tries: int
    sent: datetime | None
    error: str | None
    tried_ns: int | None = internal()
    taken: tuple[str, ...] = internal()  # digests of those of the URL's targets that a retry leaves out


@dataclass(frozen=True, kw_only=True)
class Alert:
    """One message to one recipient. The alerts about one earthquake share a `story`, which is the first one's id.

    It is `stuck` if a try has failed, or if nothing has tried to send it in five minutes.
    """

    id: int
    story: int
    recipient: str
    subject: Subject
    state: AlertState
    stuck: bool
    made: datetime
    headline: str
    details: tuple[str, ...]
    deliveries: tuple[Delivery, ...]
    facts: Facts = internal()
    is_urgent: bool = internal()
    made_ns: int = internal()
    due_ns: int = internal()  # before this it is not sent, since more is likely to be known by then

    @property
    def may_be_known(self) -> bool:
        """Whether its recipient may have seen it. A try that seemed to fail may yet have reached them."""
        return self.state is AlertState.IN_DIGEST or any(each.tries for each in self.deliveries)

    def delivery(self, address: str) -> Delivery | None:
        return next((each for each in self.deliveries if each.address == address), None)


class Outbox:
    """Reads and writes those tables, as `Store.outbox`. Call whatever writes within a transaction."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def stuck(self) -> list[Alert]:
        """Returns the alerts that should have gone and have not. It is cheap, and works on any store."""
        return [alert for alert in self.in_state(AlertState.WAITING) if alert.stuck]

    def in_state(self, state: AlertState) -> list[Alert]:
        return self._alerts("state = ?", state)

    def latest(self, count: int) -> list[Alert]:
        """Returns the latest so many alerts, and all that have yet to go, oldest first."""
        condition = "id IN (SELECT id FROM alerts ORDER BY id DESC LIMIT ?) OR state IN (?, ?)"
        return self._alerts(condition, count, AlertState.WAITING, AlertState.HELD)

    def made_since(self, time_ns: int) -> list[Alert]:
        return self._alerts("made_ns BETWEEN ? AND ?", time_ns, time.time_ns())

    def let_through(self, recipient: str, since_ns: int) -> list[Alert]:
        """Returns the alerts made since then that the recipient has had, or will have, as messages of their own."""
        was_sent = "EXISTS (SELECT 1 FROM deliveries WHERE alert = id AND sent_ns)"
        condition = f"made_ns BETWEEN ? AND ? AND recipient = ? AND (+state = ? OR {was_sent})"
        return self._alerts(condition, since_ns, time.time_ns(), recipient, AlertState.WAITING)

    def holding(self) -> dict[str, int]:
        """Returns the recipients for whom alerts are held, each with the time at which their digest is due."""
        query = "SELECT recipient, min(due_ns) FROM alerts WHERE state = ? GROUP BY recipient"
        return dict(self._db.execute(query, (AlertState.HELD,)).fetchall())

    def reread(self, alert: Alert) -> Alert | None:
        """Returns the alert as it is now, or None if this store is not the one that had it."""
        return next(iter(self._alerts("id = ? AND made_ns = ?", alert.id, alert.made_ns)), None)

    def stories(self, recipient: str, start_ns: int, end_ns: int) -> list[list[Alert]]:
        """Returns the recipient's stories of shaking and events that overlap that time, each with its oldest first."""
        stories: dict[int, list[Alert]] = {}
        query = "SELECT story FROM alerts WHERE start_ns BETWEEN ? AND ? AND end_ns >= ? AND +recipient = ?"
        for alert in self._alerts(f"story IN ({query})", start_ns - _LONGEST_STORY_NS, end_ns, start_ns, recipient):
            if not alert.facts.recorder and alert.subject is not Subject.DIGEST:
                stories.setdefault(alert.story, []).append(alert)
        return list(stories.values())

    def story_of(self, alert: Alert) -> list[Alert]:
        return self._alerts("story = ?", alert.story)

    def last_about(self, recorder: str, recipient: str) -> Alert | None:
        """Returns what the recipient was last told of that recorder's silence or return."""
        condition = "id = (SELECT max(id) FROM alerts WHERE recorder = ? AND recipient = ?)"
        return next(iter(self._alerts(condition, recorder, recipient)), None)

    def add(
        self, recipient: str, facts: Facts, lines: Iterable[str], state: AlertState, due_ns: int, is_urgent: bool
    ) -> int:
        """Stores an alert as a story of its own, and returns its id. The first of its `lines` is the headline."""
        span = facts.start_ns, facts.end_ns
        row = recipient, state, time.time_ns(), due_ns, *span, facts.recorder, to_json(facts), "\n".join(lines)
        query = "INSERT INTO alerts VALUES (NULL, NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
        number = self._db.execute(query, (*row, is_urgent)).lastrowid or 0
        self._db.execute("UPDATE alerts SET story = id WHERE id = ?", (number,))
        return number

    def join(self, stories: list[int]) -> None:
        """Makes one story of these."""
        self._db.executemany("UPDATE alerts SET story = ? WHERE story = ?", ((min(stories), each) for each in stories))

    def close(self, alerts: Iterable[Alert], state: AlertState) -> None:
        """Gives that state to those of the alerts that have yet to go."""
        rows = ((state, alert.id, AlertState.WAITING, AlertState.HELD) for alert in alerts)
        self._db.executemany("UPDATE alerts SET state = ? WHERE id = ? AND state IN (?, ?)", rows)

    def add_delivery(self, alert: Alert, address: str, error: str | None = None) -> None:
        query = "INSERT OR REPLACE INTO deliveries (alert, address, error) VALUES (?, ?, ?)"
        self._db.execute(query, (alert.id, address, error))

    def drop_delivery(self, alert: Alert, address: str) -> None:
        self._db.execute("DELETE FROM deliveries WHERE alert = ? AND address = ?", (alert.id, address))

    def note_try(self, alert: Alert, address: str) -> None:
        """Commit it before the alert leaves, so that a host which is killed then knows that it may have."""
        query = "UPDATE deliveries SET tries = tries + 1, tried_ns = ? WHERE alert = ? AND address = ?"
        self._db.execute(query, (time.time_ns(), alert.id, address))

    def note_outcome(self, alert: Alert, address: str, error: str | None, taken: Iterable[str]) -> None:
        self._db.execute(
            "UPDATE deliveries SET tried_ns = ?1, sent_ns = CASE WHEN ?2 IS NULL THEN ?1 END, error = ?2, taken = ?3"
            " WHERE alert = ?4 AND address = ?5",
            (time.time_ns(), error, " ".join(taken) if error else "", alert.id, address),
        )
        self.finish(alert)

    def finish(self, alert: Alert) -> None:
        """Notes that the alert is sent, if every address has taken it."""
        self._db.execute(
            "UPDATE alerts SET state = ?1 WHERE id = ?2"
            " AND NOT EXISTS (SELECT 1 FROM deliveries WHERE alert = ?2 AND sent_ns IS NULL)",
            (AlertState.SENT, alert.id),
        )

    def _alerts(self, condition: str, *values: object) -> list[Alert]:
        if not has_table(self._db, "alerts"):  # as in a store of version 1
            return []
        columns = "id, story, recipient, state, made_ns, due_ns, facts, text, is_urgent"
        rows = self._db.execute(f"SELECT {columns} FROM alerts WHERE {condition} ORDER BY id", values).fetchall()
        alerts = []
        for number, story, recipient, state, made_ns, due_ns, packed, text, is_urgent in rows:
            try:
                facts, state = from_json(packed, Facts), AlertState(state)
            except ValueError:
                raise RecorderSyncError(f"the store is damaged: alert {number} cannot be read") from None
            deliveries, (headline, *details) = self._deliveries(number), text.split("\n")
            is_overdue = any(each.error for each in deliveries) or time.time_ns() > due_ns + LATE_NS
            alerts.append(
                Alert(
                    id=number,
                    story=story,
                    recipient=recipient,
                    subject=facts.subject,
                    state=state,
                    stuck=state is AlertState.WAITING and is_overdue,
                    made=times.to_datetime(made_ns),
                    headline=headline,
                    details=tuple(details),
                    deliveries=deliveries,
                    facts=facts,
                    is_urgent=bool(is_urgent),
                    made_ns=made_ns,
                    due_ns=due_ns,
                )
            )
        return alerts

    def _deliveries(self, alert: int) -> tuple[Delivery, ...]:
        query = (
            "SELECT address, tries, tried_ns, sent_ns, error, taken FROM deliveries WHERE alert = ? ORDER BY address"
        )
        return tuple(
            Delivery(
                address=address,
                tries=tries,
                sent=times.optional_datetime(sent_ns),
                error=error,
                tried_ns=last_ns,
                taken=tuple(taken.split()),
            )
            for address, tries, last_ns, sent_ns, error, taken in self._db.execute(query, (alert,)).fetchall()
        )
