"""Origins from a table, or from QuakeML and the other bulletins that ObsPy reads."""

import re
from pathlib import Path
from typing import Any

import obspy

from recorder_sync import times
from recorder_sync.errors import RecorderSyncError
from recorder_sync.files.seismic import read_with_obspy
from recorder_sync.files.tables import Row, read_table
from recorder_sync.files.text import decode, require_file
from recorder_sync.network.store import Origin
from recorder_sync.reporter import Reporter

_COLUMNS = {
    "event": ("id", "event_id", "evid", "name"),
    "time": ("origin_time", "datetime", "time_utc", "origin_time_utc", "utc"),
    "date": ("origin_date",),
    "latitude": ("lat", "latitude_deg"),
    "longitude": ("lon", "long", "lng", "longitude_deg"),
    "depth_km": (),
    "depth_m": (),
    "depth": (),
}
_DEPTH_KM = (-10, 800)
_RANDOM_ID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")


def read_origins(path: Path, reporter: Reporter) -> list[Origin]:
    """In the file's order."""
    require_file(path)
    text = decode(path.read_bytes())
    rows = None
    if (
        text
        and not text.lstrip().startswith("<")
        and (path.suffix.lower() in (".csv", ".tsv") or not _is_bulletin(path))
    ):
        rows = read_table(text, path, _COLUMNS, required=("time", "latitude", "longitude"))
        if rows is None:
            raise RecorderSyncError(
                f"{path}: is neither a bulletin that ObsPy reads nor a table headed event, time, latitude,"
                " longitude, depth_km"
            )
    if rows is None:
        origins = _from_catalogue(read_with_obspy(obspy.read_events, path, "origins", reporter), path, reporter)
    else:
        origins = [_from_row(row) for row in rows]
        if rows and "depth" in rows[0].cells and not {"depth_km", "depth_m"} & set(rows[0].cells):
            reporter.warn(f"{path}: 'depth' is taken to be in km; head it depth_km or depth_m to say")
    if not origins:
        raise RecorderSyncError(f"{path}: holds no origin")
    seen: set[str] = set()
    for origin in origins:
        if origin.event in seen:
            raise RecorderSyncError(f"{path}: the event '{origin.event}' appears twice")
        seen.add(origin.event)
    return origins


def _is_bulletin(path: Path) -> bool:
    try:
        read_with_obspy(obspy.read_events, path, "origins", Reporter())
    except RecorderSyncError:
        return False
    return True


def _from_row(row: Row) -> Origin:
    written = row.text("time")
    if len(written.split(":")[0]) <= 2:  # a time of day, whose date has a column of its own
        written = f"{row.text('date')} {written}".strip()
    try:
        time_ns = times.parse(written)
    except ValueError as error:
        raise row.error(f"the time {error}") from None
    if "depth_m" in row.cells and "depth_km" not in row.cells:
        depth_m = row.number("depth_m")
        depth_km = None if depth_m is None else depth_m / 1000
    else:
        depth_km = row.number("depth_km" if "depth_km" in row.cells else "depth")
    return _checked(row.place, row.text("event"), time_ns, row.number("latitude"), row.number("longitude"), depth_km)


def _from_catalogue(catalogue: Any, path: Path, reporter: Reporter) -> list[Origin]:
    origins = []
    ids_in_file = set(_RANDOM_ID.findall(decode(path.read_bytes()) or ""))
    for number, event in enumerate(catalogue, 1):
        name = str(event.resource_id)
        found = event.preferred_origin() or next(iter(event.origins), None)
        if found is None or None in (found.time, found.latitude, found.longitude):
            reporter.warn(f"{path}: event {number} ({name}) is not located, and is left out")
            continue
        # For formats without ids ObsPy invents a new one at every reading, which would store the event twice.
        if (invented := _RANDOM_ID.search(name)) and invented[0] not in ids_in_file:
            name = ""
        depth_km = None if found.depth is None else found.depth / 1000
        place = f"{path}, event {number}"
        origins.append(_checked(place, name, found.time.ns, found.latitude, found.longitude, depth_km))
    return origins


def _checked(
    place: str,
    event: str,
    time_ns: int,
    latitude: float | None,
    longitude: float | None,
    depth_km: float | None,
) -> Origin:
    if latitude is None or longitude is None:
        raise RecorderSyncError(f"{place}: the {'latitude' if latitude is None else 'longitude'} is missing")
    for name, value, (least, most) in (
        ("latitude", latitude, (-90, 90)),
        ("longitude", longitude, (-180, 360)),
        ("depth in km", depth_km or 0, _DEPTH_KM),
    ):
        if not least <= value <= most:
            raise RecorderSyncError(f"{place}: the {name} is {value:g}, but must be from {least} to {most}")
    if not times.is_storable(time_ns):
        raise RecorderSyncError(f"{place}: the time {times.iso(time_ns)} is too far from the present")
    depth_km = None if depth_km is None else float(depth_km)
    return Origin(event or times.iso(time_ns), time_ns, float(latitude), float(longitude), depth_km)
