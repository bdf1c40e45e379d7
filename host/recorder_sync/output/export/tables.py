"""Events, readings, picks and ground motion as rows."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from recorder_sync.bulletin.values import Document, documents
from recorder_sync.files.tables.write import write_csv
from recorder_sync.output.export.measurements import measurements

Row = dict[str, str | float | None]


def _taken(part: Document | None, *keys: str) -> Row:
    return {key: _cell(part[key]) if part else None for key in keys}


def _cell(value: str | float | bool | None) -> str | float | None:
    return ("yes" if value else "no") if isinstance(value, bool) else value


def event_rows(event: Document) -> Iterator[Row]:
    preferred = _taken(event["preferred"], "value", "type", "status")
    yield {
        **_taken(event, "event", "time", "latitude", "longitude", "depth_km", "origin"),
        **_taken(event["uncertainty"], "major_km", "minor_km", "major_azimuth_deg", "gap_deg", "rms_s"),
        **{f"preferred_{key}": value for key, value in preferred.items()},
        "ml": event["magnitude"],
        "ml_sd": event["sd"],
        "ml_count": event["count"],
        **_taken(
            event,
            "ml_at_least",
            "scale",
            "md",
            "md_sd",
            "md_count",
            "md_extrapolated",
            "duration_scale",
            "tag",
            "note",
            "published",
        ),
        "warnings": "; ".join(event["warnings"]),
    }


def reading_rows(event: Document) -> Iterator[Row]:
    """Under the headers that `magnitude` and `fit` read."""
    origin = _taken(event, "event", "time", "latitude", "longitude", "depth_km")
    found = list(measurements(event))
    for each in found:
        station, reading = each.station, each.reading
        instrument = _taken(reading and event["wood_anderson"], "magnification", "damping")
        yield {
            **origin,
            **_taken(station, "network", "station"),
            "component": _component(reading) if reading else None,
            "station_latitude": station["latitude"],
            "station_longitude": station["longitude"],
            "epicentral_km": each.epicentral_km,
            "hypocentral_km": station["hypocentral_km"],
            **_taken(reading, "wa_mm", "frequency_hz"),
            **{f"wa_{key}": value for key, value in instrument.items()},
            "duration_s": None if reading else station["duration_s"],
            "left_out": each.left_out,
            "site_term": each.site_term,
            "site_term_scale": each.scale,
            "result_magnitude": each.magnitude,
        }


def _component(reading: Document) -> str:
    """Its code, unless that would not say which way it points."""
    code = str(reading["channel"])
    return (
        code
        if code.upper().endswith(("Z",) if reading["vertical"] else ("N", "E", "1", "2"))
        else "HZ"[reading["vertical"]]
    )


def pick_rows(event: Document) -> Iterator[Row]:
    for pick in event["picks"]:
        yield {"event": event["event"]} | _taken(pick, *pick)


def motion_rows(event: Document) -> Iterator[Row]:
    for station in event["stations"]:
        for channel in ((motion := station["ground_motion"]) and motion["channels"]) or ():
            yield {
                **_taken(event, "event", "time"),
                **_taken(station, "network", "station", "hypocentral_km"),
                **_taken(channel, "channel", "pgv_mm_s", "pga_m_s2"),
                **_taken(motion, "lower_bound"),
                **dict(zip(("from_hz", "to_hz"), motion["band_hz"] or (None, None), strict=True)),
            }


TABLES: dict[str, Callable[[Document], Iterator[Row]]] = {
    "readings": reading_rows,
    "events": event_rows,
    "picks": pick_rows,
    "motion": motion_rows,
}


def write_table(path: Path, events: Any, table: str) -> None:
    events = documents(events)
    rows = [row for event in events for row in TABLES[table](event)]
    write_csv(path, list(rows[0]) if rows else ["event"], (list(row.values()) for row in rows))
