"""Writes the pages. An event's page is drawn again only if something on it has changed."""

import hashlib
import json
import time
from collections.abc import Sequence
from pathlib import Path

from recorder_shared import VERSION
from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.bulletin.published import is_noise
from recorder_sync.bulletin.values import Document, station_id
from recorder_sync.calibration.history import pulse_history
from recorder_sync.files.durable import file_name
from recorder_sync.network.folder import Network
from recorder_sync.output import words
from recorder_sync.output.pages import Picture, picture, write_page
from recorder_sync.output.plots.calibration import by_station, draw_history
from recorder_sync.output.report import maps
from recorder_sync.output.report.health import draw_health, health_curves
from recorder_sync.output.report.waveforms import draw_station
from recorder_sync.output.text.status import status_cells
from recorder_sync.recorders.status import recorder_statuses

_OUR_MARK = '<meta name="generator" content="recorder-sync'
_HEALTH_NS = 365 * 86400 * times.SECOND_NS
_MOST_DRAWN = 30


def write_report(folder: Path, network: Network, events: Sequence[Document], reporter: Reporter) -> Path:
    """Returns the first page."""
    for name in ("index.html", "stations.html"):
        if (folder / name).exists() and _OUR_MARK not in _head(folder / name):
            raise RecorderSyncError(
                f"{folder / name}: is not a page of ours, and is left as it is; choose another --output"
            )
    pages = {event["event"]: _page_name(event["event"]) for event in events}
    for number, event in enumerate(events, 1):
        reporter.progress(f"drawing event {number} of {len(events)}")
        _write_event(folder / "events" / pages[event["event"]], network, event)
    for path in (folder / "events").glob("*.html"):
        if path.name not in pages.values() and _OUR_MARK in _head(path):
            path.unlink()
    statuses = recorder_statuses(network)
    shared = {"name": network.folder.resolve().name, "made": times.iso(time.time_ns()), "statuses": statuses}
    _write_stations(folder / "stations.html", network, shared, reporter)
    real = [event for event in events if not is_noise(event)]
    located = [event for event in real if event["latitude"] is not None]
    places = {name: (site.latitude, site.longitude) for name, site in network.file.sites.items()}
    drawn, off_map = None, 0
    if places or located:
        with picture(6.5, 5) as drawn:
            off_map = maps.draw_network(drawn.figure, places, located)
    write_page(
        folder / "index.html",
        "network.html",
        **shared,
        events=sorted(events, key=lambda event: event["time"], reverse=True),
        real=real,
        located=located,
        largest=max(
            (each for each in real if each["preferred"]), key=lambda each: each["preferred"]["value"], default=None
        ),
        pages=pages,
        map=drawn,
        off_map=off_map,
        stations=len(places),
        words=words,
    )
    return folder / "index.html"


def _head(path: Path) -> str:
    with path.open(errors="replace", encoding="utf-8") as file:
        return file.read(1000)


def _page_name(event: str) -> str:
    """Ids that differ only in letter case or in odd characters must not share a file."""
    plain = file_name(event).lower()[-60:].lstrip(".")
    return plain + (f"-{hashlib.sha256(event.encode()).hexdigest()[:8]}" if plain != event else "") + ".html"


def _write_event(path: Path, network: Network, event: Document) -> None:
    recorded = [station for station in event["stations"] if station["records"]]
    records = {station_id(each): network.store.recordings(each["records"]) for each in recorded[:_MOST_DRAWN]}
    files = [record.waveform_file for found in records.values() for record in found]
    fingerprint = hashlib.sha256(json.dumps([VERSION, event, files]).encode()).hexdigest()[:32]
    if path.exists() and fingerprint in _head(path):
        return
    pictures: dict[str, Picture] = {}
    for station in recorded[:_MOST_DRAWN]:
        if found := [(each, samples) for each in records[station_id(station)] if (samples := network.samples(each))]:
            with picture(6, 1.9 + 0.6 * len(found[0][1])) as pictures[station_id(station)]:
                draw_station(pictures[station_id(station)].figure, event, station, found)
    drawn = None
    if event["latitude"] is not None:
        with picture(6, 4.7) as drawn:
            maps.draw_event(drawn.figure, event)
    write_page(
        path,
        "event.html",
        event=event,
        recorded=recorded,
        pictures=pictures,
        map=drawn,
        fingerprint=fingerprint,
        words=words,
    )


def _write_stations(path: Path, network: Network, shared: Document, reporter: Reporter) -> None:
    pulses: dict[str, Picture] = {}
    for name, history in by_station(pulse_history(network, reporter=reporter)).items():
        with picture(6, 4.8) as pulses[name]:
            draw_history(pulses[name].figure, history)
    health: dict[str, Picture] = {}
    notes = {}
    for status in shared["statuses"]:
        serial, log = status.recorder, network.store.log
        notes[serial] = [str(note) for note in log.notes(serial) if note.is_trouble][-10:]
        if curves := health_curves(reports := log.health_history(serial, time.time_ns() - _HEALTH_NS)):
            with picture(6, 0.6 + 1.4 * len(curves)) as health[serial]:
                draw_health(health[serial].figure, reports)
    cells = [status_cells(status) for status in shared["statuses"]]
    write_page(
        path,
        "stations.html",
        **shared,
        cells=cells,
        pulses=pulses,
        health=health,
        notes=notes,
        sites=network.file.sites,
    )
