"""Gives readings the places of their sensors, from a table, an inventory or a network file."""

from collections.abc import Iterator
from dataclasses import astuple

import numpy as np

from recorder_sync.base.dated import ALWAYS, Span, in_force, stretches
from recorder_sync.base.progress import Reporter
from recorder_sync.files.tables.columns import TableOptions
from recorder_sync.instrument.setup import Site
from recorder_sync.magnitude.readings.dated import SEVERAL, Listing, find, warn_of_those_used
from recorder_sync.magnitude.readings.model import Readings
from recorder_sync.network.stations.listings import is_same_sensor_place
from recorder_sync.network.stations.model import Metadata
from recorder_sync.network.stations.reader import Source, is_network_file, name_of, read_metadata
from recorder_sync.network.stations.wanted import Wanted

_SITE = ("station_latitude", "station_longitude", "elevation_m")


def wanted_for(readings: Readings, responses: bool) -> Wanted:
    codes = {name.upper().rpartition(".")[2] for name in readings.text("station").names}
    return Wanted(codes, responses, for_readings=True)


def add_places(readings: Readings, source: Source, options: TableOptions, reporter: Reporter) -> None:
    """Gives each reading its sensor's place at the time of its event, unless it has one."""
    metadata, name = (
        read_metadata(source, reporter, wanted_for(readings, False), options.of_notation()),
        name_of(source),
    )
    warn_of_those_used(readings, [each for each in metadata.remarks if each.is_of_place], name, reporter)
    listings = [
        each
        for station_id, own in metadata.by_station().items()
        if own.stations
        for each in _listings(station_id, own, is_network_file(source))
    ]
    stations, sensors = ([each for each in listings if bool(each.channel) is kind] for kind in (False, True))
    found = find(readings, stations)
    if (found == SEVERAL).any():
        station = readings.station_ids()[np.argmax(found == SEVERAL)]
        reporter.warn(f"{name}: has several places for {station} at the time of a reading, so none is used")
    places = _places(stations)[found]
    if sensors:
        exact = find(readings, sensors)
        places[exact >= 0] = _places(sensors)[exact[exact >= 0]]
        for index in np.unique(found[(exact == SEVERAL) & (found >= 0)]).tolist():
            _warn_if_apart(stations[index], sensors, name, reporter)
    for column, values in zip(_SITE, places.T, strict=True):
        readings.fill(column, values)


def _places(listings: list[Listing[Site]]) -> np.ndarray:
    """Returns a row for each listing, and empty ones for the indexes NONE and SEVERAL."""
    return np.array([*(astuple(each.content) for each in listings), *[(np.nan,) * 3] * 2], np.float64)


def _listings(name: str, own: Metadata, is_network: bool) -> Iterator[Listing[Site]]:
    """Yields the station's places, and those of its channels whenever they are not all in one."""
    network, _, code = name.rpartition(".")
    spans = stretches(own.all_epochs())
    for span in (Span(ALWAYS.start_ns, spans[0].start_ns), *spans, Span(spans[-1].end_ns, ALWAYS.end_ns)):
        places = own.places(span.start_ns)
        is_listed = name in places.stations if is_network else in_force(own.stations[name], span.start_ns)
        if span.start_ns < span.end_ns and is_listed:
            yield Listing(network, code, "", None, None, places.stations[name]).during(span)
            if len(set(places.channels.values())) > 1:
                yield from (Listing.of(channel_id, site).during(span) for channel_id, site in places.channels.items())


def _warn_if_apart(station: Listing[Site], sensors: list[Listing[Site]], place: str, reporter: Reporter) -> None:
    own = (each for each in sensors if (each.network, each.station) == (station.network, station.station))
    if not all(is_same_sensor_place(each.content, station.content) for each in own if each.overlaps(station)):
        reporter.warn(
            f"{place}: the sensors of {station.station} are in different places, and a reading does not say which is"
            " its own; the station's place is used"
        )
