"""The magnitudes that new epochs change, as plain data and as text."""

from collections.abc import Sequence

from recorder_sync.base import times
from recorder_sync.base.words import counted
from recorder_sync.bulletin.epochs import Change
from recorder_sync.calibration.document import Document
from recorder_sync.magnitude.local import LocalResult
from recorder_sync.output.text.calibration import moment, number, table


def changes_document(changes: Sequence[Change]) -> list[Document]:
    events = []
    for change in changes:
        before = {station.station_id: _station(station.local) for station in change.before.stations}
        stations = [
            {"station": each.station_id, "before": before[each.station_id], "after": after}
            for each in change.after.stations
            if (after := _station(each.local)) != before[each.station_id]
        ]
        if stations:
            origin = change.after.origin
            means = {"before": _rounded(change.before.ml.mean), "after": _rounded(change.after.ml.mean)}
            events.append({"event": origin.event, "time": times.iso(origin.time_ns), **means, "stations": stations})
    return events


def _rounded(magnitude: float | None) -> float | None:
    return None if magnitude is None else round(magnitude, 3)


def _station(local: LocalResult) -> Document:
    return {"magnitude": _rounded(local.magnitude), "calibration": local.calibration, "reason": local.reason}


def format_changes(events: Sequence[Document], dry_run: bool) -> list[str]:
    if not events:
        return ["No magnitude would change." if dry_run else "No magnitude changes."]

    def both(before: float | None, after: float | None) -> str:
        return " -> ".join("none" if each is None else f"{each:.2f}" for each in (before, after))

    def states(row: Document) -> str:
        return " -> ".join(each["reason"] or each["calibration"] for each in (row["before"], row["after"]))

    rows = [
        event | {"means": both(event["before"], event["after"])} | station
        for event in events
        for station in event["stations"]
    ]
    return [
        f"{counted(len(events), 'event')} {'would change' if dry_run else 'changed'}",
        *table(
            rows,
            ("event", number("event", ""), True),
            ("time (UTC)", lambda row: moment(row["time"]), True),
            ("event ML", number("means", ""), False),
            ("station", number("station", ""), True),
            ("station ML", lambda row: both(row["before"]["magnitude"], row["after"]["magnitude"]), False),
            ("", states, True),
        ),
    ]
