"""A network's report: a folder with a list of the events, a page for each, and a page on the stations."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.bulletin.event import Event
from recorder_sync.network.folder import Network
from recorder_sync.output import headlines
from recorder_sync.output.pages import page_head, write_page
from recorder_sync.output.report.event_pages import EventPages, page_name
from recorder_sync.output.report.maps import Place, network_map
from recorder_sync.output.report.stations_page import write_stations_page
from recorder_sync.recorders.status import RecorderStatus, recorder_statuses

_OUR_MARK = '<meta name="generator" content="recorder-sync'


def write_report(folder: Path, network: Network, events: Sequence[Event], reporter: Reporter) -> Path:
    """Brings the report in a folder up to date, and returns the path of its first page.

    The pages of events that are no longer among `events` are removed. Files that we did not write are left alone.
    """
    index, stations = folder / "index.html", folder / "stations.html"
    for path in (index, stations):
        if path.exists() and _OUR_MARK not in page_head(path):
            raise RecorderSyncError(f"{path}: is not a page of ours, and is left as it is; choose another --output")
    _write_events(folder / "events", network, events, reporter)
    statuses, made = recorder_statuses(network), datetime.now(UTC)
    write_stations_page(stations, network, statuses, made, reporter)
    _write_index(index, network, events, statuses, made)
    return index


def _write_events(folder: Path, network: Network, events: Sequence[Event], reporter: Reporter) -> None:
    pages = EventPages(folder, network)
    for number, event in enumerate(events, 1):
        reporter.progress(f"drawing event {number} of {len(events)}")
        pages.write(event)
    wanted = {page_name(event.event) for event in events}
    for path in folder.glob("*.html"):
        if path.name not in wanted and _OUR_MARK in page_head(path):
            path.unlink()


def _write_index(
    path: Path, network: Network, events: Sequence[Event], statuses: Sequence[RecorderStatus], made: datetime
) -> None:
    real = [event for event in events if not event.is_noise]
    places = {name: Place(site.latitude, site.longitude) for name, site in network.file.sites.items()}
    write_page(
        path,
        "network.html",
        name=network.folder.resolve().name,
        made=made,
        statuses=statuses,
        events=sorted(events, key=lambda event: event.time, reverse=True),
        real=real,
        page_name=page_name,
        map=network_map(places, real),
        stations=len(places),
        headlines=headlines,
    )
