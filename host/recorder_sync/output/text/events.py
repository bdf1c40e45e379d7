"""The document as tables for a terminal."""

from collections.abc import Sequence

from recorder_sync.base.words import counted
from recorder_sync.bulletin.values import Document, station_id
from recorder_sync.calibration.status import GainStatus
from recorder_sync.magnitude.event import EXTRAPOLATED, LOWER_BOUND, VALID
from recorder_sync.magnitude.station import NO_RECORD
from recorder_sync.output import words
from recorder_sync.output.text.table import aligned_columns

_CHANNEL_FLAGS = ("clipped", "dead", "gap", "spike")


def format_document(document: Document) -> list[str]:
    lines = _records(document["records"])
    unseen = []
    for event in (*document["events"], *document["other_events"]):
        if all(station["reason"] == NO_RECORD for station in event["stations"]):
            unseen.append(f"  {words.short_time(event['time'])}  {event['event']}")
        else:
            lines += ["", *format_event(event)]
    if unseen:
        lines += ["", f"No station recorded {counted(len(unseen), 'event')}", *unseen]
    if document["records"] and not document["events"]:
        lines += ["", "These records make no event. If you know their origins, give --origins FILE."]
    return lines


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], left: Sequence[int]) -> list[str]:
    return aligned_columns([(name, [row[at] for row in rows], at in left) for at, name in enumerate(header)])


def _number(value: float | None, layout: str) -> str:
    return "-" if value is None else format(value, layout)


def _amplitude(value: float | None) -> str:
    return _number(value, ".0f" if value and value >= 100 else "#.3g")


def _records(records: Sequence[Document]) -> list[str]:
    if not records:
        return ["No records."]
    rows = []
    for record in records:
        channels = record["channels"]
        largest = max(
            channels, key=lambda channel: (not channel["dead"], channel["wa_mm"] or 0, channel["peak_counts"] or 0)
        )
        remarks = [flag.replace("_", " ") for flag in record["flags"] if flag not in _CHANNEL_FLAGS]
        for flag in _CHANNEL_FLAGS:
            if flagged := [channel["channel"] for channel in channels if channel[flag]]:
                remarks.append(f"{flag} {' '.join(flagged)}")
        remarks += [f"later onset {words.short_time(onset)[11:]}" for onset in record["later_onsets"]]
        rows.append(
            [
                record["station"],
                words.short_time(record["onset"]),
                f"{record['duration_s']:.1f}",
                _number(record["provisional_md"], ".1f"),
                largest["channel"],
                _amplitude(largest["peak_counts"]),
                _number(largest["frequency_hz"], ".1f"),
                _amplitude(largest["wa_mm"]),
                ", ".join(remarks),
            ]
        )
    header = ["station", "onset (UTC)", "coda s", "board MD", "largest", "counts", "Hz", "W-A mm", ""]
    return [counted(len(records), "record"), *_table(header, rows, left=(0, 1, 4, 8))]


def _average(name: str, mean: float | None, sd: float | None, count: int, noun: str) -> str:
    spread = "" if sd is None else f" +/- {sd:.2f}"
    return f"no {name}" if mean is None else f"{name} {mean:.2f}{spread} from {counted(count, noun)}"


def format_events(events: Sequence[Document]) -> list[str]:
    """A line for each."""
    rows = [
        [
            event["event"],
            words.short_time(event["time"]),
            words.place_text(event),
            words.kilometres(event["uncertainty"]["major_km"]) if event["uncertainty"] else "",
            _number(event["depth_km"], "z.1f"),
            words.preferred_text(event),
            str(sum(bool(station["records"]) for station in event["stations"])),
            words.state_text(event),
        ]
        for event in events
    ]
    header = ["event", "time (UTC)", "place", "+/-", "depth km", "magnitude", "stations", ""]
    return _table(header, rows, left=(0, 1, 2, 5, 7)) if rows else ["No events."]


def format_picks(event: Document) -> list[str]:
    rows = [
        [
            pick["station"],
            pick["phase"],
            pick["time"][11:23],
            _number(pick["error_s"], ".3f"),
            _number(pick["residual_s"], "+.2f"),
            _number(pick["weight"], ".2f"),
            "manual" * pick["manual"] + " doubtful clock" * (not pick["good_clock"]),
        ]
        for pick in sorted(event["picks"], key=lambda pick: [*map(station_id, event["picks"])].index(station_id(pick)))
    ]
    return _table(["station", "phase", "time", "sd s", "residual s", "weight", ""], rows, (0, 1, 2, 6)) if rows else []


def format_edits(event: Document) -> list[str]:
    rows = [
        [str(each["edit"]), each["time"][:16].replace("T", " "), each["author"], each["change"]]
        for each in event["edits"]
    ]
    return _table(["edit", "made", "by", ""], rows, left=(1, 2, 3)) if rows else []


def format_event(event: Document) -> list[str]:
    depth = ", depth unknown" if event["depth_km"] is None else f", depth {event['depth_km']:z.1f} km"
    place = words.place_text(event) + depth * (event["latitude"] is not None)
    used = sum(station["used"] for station in event["stations"])
    ml = _average(
        "ML",
        event["magnitude"],
        event["sd"],
        event["count"],
        "station" if used == event["count"] else "reading",
    )
    md = _average("MD", event["md"], event["md_sd"], event["md_count"], "station")
    lines = [
        f"Event {event['event']}: {words.short_time(event['time'])} UTC, {place}"
        + (f" [{state}]" if (state := words.state_text(event)) else ""),
        *(
            [f"  {words.origin_text(event).capitalize()}", f"  {words.region_text(event)}"]
            if event["uncertainty"]
            else []
        ),
        f"  {ml} ({event['reason'] or event['scale'] + ', ' + event['amplitude_method'] + ' amplitudes'})",
        f"  {md} ({event['duration_scale']})",
        *_fallbacks(event),
        *([f"  Note: {event['note']}"] if event["note"] else []),
        *([f"  If published again: {'; '.join(event['changes'])}"] if event["changes"] else []),
        *(f"  Warning: {warning}" for warning in event["warnings"]),
    ]
    recorded = [station for station in event["stations"] if station["reason"] != NO_RECORD]
    header = [
        "station",
        "R km",
        "channel",
        "W-A mm",
        "-log A0",
        "log S",
        "ML",
        "coda s",
        "MD",
        "PGV mm/s",
        "PGA m/s2",
        "",
    ]
    lines += _table(header, [_station(station) for station in recorded], left=(0, 2, 11))
    silent = [station["station"] for station in event["stations"] if station["reason"] == NO_RECORD]
    if silent:
        lines.append("  No record at " + ", ".join(silent))
    return lines


def _fallbacks(event: Document) -> list[str]:
    preferred, bound, md = event["preferred"], event["ml_at_least"], event["md_extrapolated"]
    if not preferred or (preferred["type"], preferred["status"]) == ("ML", VALID):
        return []
    others = [f"ML is at least {bound:.1f}"] if bound is not None and preferred["status"] != LOWER_BOUND else []
    others += [f"MD extrapolates to {md:.1f}"] if md is not None and preferred["status"] != EXTRAPOLATED else []
    return ["  Preferred: " + "; ".join((words.preferred_text(event), *others))]


def _station(station: Document) -> list[str]:
    readings, motion = station["readings"], station["ground_motion"]
    remarks = [f"{'' if readings else 'no ML: '}{station['reason']}"] if station["reason"] else list(station["notes"])
    if station["calibration"] not in (None, GainStatus.UNVERIFIED):
        remarks.insert(0, f"gain {station['calibration']}")
    if station["md_reason"] and station["md_reason"] != station["reason"]:
        remarks.append(f"no MD: {station['md_reason']}")
    return [
        station["station"],
        _number(station["hypocentral_km"], ".1f"),
        " ".join(reading["channel"] for reading in readings) or "-",
        " ".join(_amplitude(reading["wa_mm"]) for reading in readings) or "-",
        _number(station["attenuation"], ".2f"),
        "none" if station["log_s"] is None else f"{station['log_s']:.2f}",
        _number(station["magnitude"], ".2f") if station["ml_at_least"] is None else f">{station['ml_at_least']:.2f}",
        _number(station["duration_s"], ".1f"),
        _number(station["md"], ".2f"),
        *(">" * motion["lower_bound"] + _amplitude(motion[key]) if motion else "-" for key in ("pgv_mm_s", "pga_m_s2")),
        "; ".join(remarks),
    ]
