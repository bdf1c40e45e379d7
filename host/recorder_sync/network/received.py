"""Finds records and alarms by when they reached the host, and the latest records before a time."""

from recorder_sync.network.database import has_table
from recorder_sync.network.store import Store
from recorder_sync.network.stored import Record


def recordings_offered_since(store: Store, time_ns: int) -> list[Record]:
    """Returns the records and windows that a recorder has offered since then, by the host's clock."""
    query = "SELECT id FROM records WHERE offered_ns >= ? AND +kind IN ('event', 'window')"
    return store.recordings(_numbers(store, "records", query, time_ns))


def alarm_times_received_since(store: Store, time_ns: int) -> list[int]:
    """Returns when the alarms began that have reached the host since then."""
    return _numbers(store, "alarms", "SELECT time_ns FROM alarms WHERE received_ns >= ?", time_ns)


def latest_records_between(store: Store, start_ns: int, end_ns: int, count: int) -> list[Record]:
    """Returns the last so many triggered records that start in that time, newest first."""
    query = "SELECT id FROM records WHERE kind = 'event' AND start_ns BETWEEN ? AND ? ORDER BY start_ns DESC LIMIT ?"
    return store.recordings(_numbers(store, "records", query, start_ns, end_ns, count))


def _numbers(store: Store, table: str, query: str, *values: int) -> list[int]:
    with store.snapshot() as db:
        return [number for (number,) in db.execute(query, values)] if has_table(db, table) else []
