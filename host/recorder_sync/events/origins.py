"""Origins from a table, or from QuakeML and the other bulletins that ObsPy reads."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.places import ORIGIN_COLUMNS
from recorder_sync.files.seismic import read_catalogue
from recorder_sync.files.tables.columns import TableOptions
from recorder_sync.files.tables.dates import has_times, read_times, written_times
from recorder_sync.files.tables.read import Table
from recorder_sync.files.tables.sniff import table_or_else
from recorder_sync.network.origin import Origin

_DEPTH_KM = (-10, 800)


def read_origins(path: Path, reporter: Reporter, options: TableOptions | None = None) -> list[Origin]:
    """Reads a table or a bulletin, and returns its origins in its order."""
    found = table_or_else(path, ORIGIN_COLUMNS, reporter, options, lambda: read_catalogue(path, "origins", reporter))
    return (
        _distinct(_from_table(found), str(path)) if isinstance(found, Table) else origins_in(found, str(path), reporter)
    )


def origins_in(events: list[tuple[str, Any]], place: str, reporter: Reporter) -> list[Origin]:
    """The preferred origins of ObsPy's events, each of which comes with its id. `place` is for messages."""
    return _distinct(_from_catalogue(events, place, reporter), place)


def _distinct(origins: list[Origin], path: str) -> list[Origin]:
    if not origins:
        raise RecorderSyncError(f"{path}: holds no origin")
    seen: set[str] = set()
    for origin in origins:
        if origin.event in seen:
            raise RecorderSyncError(f"{path}: the event '{origin.event}' appears twice")
        seen.add(origin.event)
    return origins


def _from_table(table: Table) -> list[Origin]:
    if not has_times(table):
        raise table.lacks("time")
    moments, problems = read_times(table, written_times(table), to_second=True)
    table.problems = (
        dict.fromkeys(np.flatnonzero(np.isnat(moments)).tolist(), "has no time") | problems | table.problems
    )
    table.require("latitude", "longitude")
    places = zip(*(table.number(name).tolist() for name in ("latitude", "longitude", "depth_km")), strict=True)
    return [
        _checked(f"{table.place}, line {line}", event, time_us * 1000, *(None if math.isnan(x) else x for x in place))
        for line, event, time_us, place in zip(
            table.lines, table.text("event").texts(), moments.astype(np.int64).tolist(), places, strict=True
        )
    ]


def _from_catalogue(events: list[tuple[str, Any]], path: str, reporter: Reporter) -> list[Origin]:
    origins = []
    for number, (name, event) in enumerate(events, 1):
        found = event.preferred_origin() or next(iter(event.origins), None)
        if found is None or None in (found.time, found.latitude, found.longitude):
            reporter.warn(f"{path}: event {number} ({name or 'no id'}) is not located, and is left out")
            continue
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
