"""Makes the model from a station sheet. A station may have several rows: one for each channel, place or response."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from statistics import median_low

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.tables.read import Table
from recorder_sync.instrument import channel_codes
from recorder_sync.instrument.setup import Site
from recorder_sync.network.stations.listings import Listings, roughly_apart_km
from recorder_sync.network.stations.model import ChannelEpoch, Metadata, Remark, StationEpoch
from recorder_sync.network.stations.sheet_recorders import recorders_of
from recorder_sync.network.stations.sheet_rows import Row, RowReader
from recorder_sync.network.stations.wanted import Wanted

_ASTRAY_KM = 1000  # from the other stations, and five times as far as a likely correction would put it


def from_sheet(table: Table, wanted: Wanted, reporter: Reporter) -> Metadata:
    """A contradiction in a sheet for a network is an error. In one for readings, it only costs that station."""
    reader, listings = RowReader(table, wanted, reporter), Listings()
    if table.unused and not wanted.for_readings:
        reporter.warn(f"{table.place}: these columns are not used: {', '.join(table.unused)}")
    by_station: dict[str, list[Row]] = defaultdict(list)
    for row in reader.rows:
        by_station[row.station_id].append(row)
    if not wanted.for_readings:
        _refuse_contradictions(by_station)
    for station_id, rows in by_station.items():
        listings.stations[station_id] = _station_epochs(rows, keep_dates=wanted.for_readings)
        has_channels = wanted.responses or any(
            each.site != rows[0].site for row in rows for each in row.channels.values()
        )
        for row in rows:
            for channel_id, listed in row.channels.items() if has_channels else ():
                listings.channels[channel_id].append(listed)
    listings.remarks += [*reader.remarks, *_slips({name: rows[0].site for name, rows in by_station.items()})]
    found = listings.settled()
    return replace(
        found,
        channels={name: epochs for name, epochs in found.channels.items() if any(map(_says_something, epochs))},
        typed={
            (name, each.start_ns): _typed(by_station, name, each.span.start_ns)
            for name, epochs in found.epochs.items()
            for each in epochs
        },
        recorders=recorders_of([row.recorder for row in reader.rows], reporter),
        not_for_ml={row.station_id for row in reader.rows if row.use_for_ml is False},
    )


def _refuse_contradictions(by_station: dict[str, list[Row]]) -> None:
    spellings: dict[str, str] = {}
    for station_id, rows in by_station.items():
        if (first := spellings.setdefault(station_id.upper(), station_id)) != station_id:
            raise RecorderSyncError(f"{rows[0].place}: {station_id} is written {first} on an earlier line")
        if {True, False} <= {row.use_for_ml for row in rows}:
            raise RecorderSyncError(
                f"{rows[-1].place}: use_for_ml holds for all of {station_id}; give the sensor that is to be kept out"
                " a station code of its own"
            )
        for earlier, row in combinations(rows, 2):
            shared = [name for name in row.channels if name in earlier.channels and row.start_ns == earlier.start_ns]
            if shared and row.site != earlier.site:
                raise RecorderSyncError(f"{row.place}: {station_id} has another place on an earlier line")
            for name in shared:
                if row.channels[name].response and earlier.channels[name].response:
                    raise RecorderSyncError(f"{row.place}: {name} has an instrument for these dates on an earlier line")


def _station_epochs(rows: Sequence[Row], keep_dates: bool) -> list[StationEpoch]:
    """The station is where its first row's channels are. Rows for other channels may put those elsewhere."""
    name = next((row.name for row in rows if row.name), "")
    if len({row.site for row in rows}) == 1 and not keep_dates:
        return [StationEpoch(rows[0].site, name)]  # the rows' dates are then only those of the instruments
    own: list[Row] = []
    for row in rows:
        if all(each.channels.keys() & row.channels.keys() or not row.channels for each in own if each.overlaps(row)):
            own.append(row)
    return [StationEpoch(row.site, row.name or name).during(row.span) for row in own]


def _says_something(epoch: ChannelEpoch) -> bool:
    return epoch != ChannelEpoch().during(epoch.span)


def _typed(by_station: dict[str, list[Row]], channel_id: str, time_ns: float) -> dict[str, object]:
    """Returns the keys of the channel's response at that time, as they were typed."""
    rows = (row for row in by_station[channel_codes.station_id(channel_id)] if row.response_keys.get(channel_id))
    latest = max((row for row in rows if row.covers(time_ns)), key=lambda row: row.span.start_ns)
    return latest.response_keys[channel_id]


def _slips(sites: dict[str, Site]) -> Iterator[Remark]:
    """Finds stations that are far from the rest, but would be among them with a sign changed or two cells swapped."""
    if len(sites) < 2:
        return
    middle = Site(
        median_low(each.latitude for each in sites.values()), median_low(each.longitude for each in sites.values())
    )
    for station_id, site in sites.items():
        corrections = {
            "the sign of its latitude may be wrong": Site(-site.latitude, site.longitude),
            "the sign of its longitude may be wrong": Site(site.latitude, -site.longitude),
            "its latitude and longitude may be swapped": Site(site.longitude, site.latitude),
        }
        km = roughly_apart_km(site, middle)
        for slip, corrected in corrections.items():
            if km > _ASTRAY_KM and roughly_apart_km(corrected, middle) < km / 5:
                yield Remark(station_id, f"it is far from the other stations, and {slip}", is_of_place=True)
