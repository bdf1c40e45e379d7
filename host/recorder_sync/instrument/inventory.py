"""Looks up the sites and responses of recorded channels in any inventory that ObsPy reads."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.fields import Fields
from recorder_sync.instrument.response import Epoch
from recorder_sync.instrument.setup import ELEVATION_M, Site
from recorder_sync.instrument.stages import reduce_response


@dataclass(frozen=True)
class Entry:
    """What an inventory says of one channel over one stretch of time."""

    site: Site | None
    vertical: bool
    epoch: Epoch | None
    problem: str = ""  # why there is no epoch


class _Listed(NamedTuple):
    network_code: str
    station: Any
    channel: Any


class Inventory:
    """Wraps an ObsPy inventory.

    The caller sets `recorded_ids` to the channels that have recordings. `entries` adds to `loosely_matched` the
    channels that it found under another network or location code, and to `flat` those with only a sensitivity.
    """

    def __init__(self, inventory: Any, reporter: Reporter) -> None:
        self._reporter = reporter
        self._from_seed = "xseed" in (inventory.source or "")
        self._channels = [
            _Listed(network.code, station, channel)
            for network in inventory
            for station in network
            for channel in station
        ]
        self._stations = [(network.code, station) for network in inventory for station in network]
        self.recorded_ids: set[str] = set()
        self.loosely_matched: list[str] = []
        self.flat: list[str] = []

    def entries(self, channel_id: str, start_ns: int, end_ns: int, rate_hz: float) -> list[Entry]:
        """Returns the channel's entries that touch the time from `start_ns` to `end_ns`, earliest first."""
        network_code, station_code, location, code = channel_id.split(".")
        found = [
            each
            for each in self._channels
            if (each.station.code, each.channel.code) == (station_code, code)
            and _touches(each.channel, start_ns, end_ns)
        ]
        exact = [each for each in found if (each.network_code, each.channel.location_code) == (network_code, location)]
        # Some exports put every station in one network, or leave out the location. A lone other channel is taken,
        # unless it has a recording of its own, or this very sensor is listed and merely lacks the channel.
        others = {f"{network}.{station_code}.{channel.location_code}.{code}" for network, _, channel in found}
        sensor_is_listed = any(
            (network, station.code, channel.location_code) == (network_code, station_code, location)
            for network, station, channel in self._channels
        )
        if len(others) == 1 and not sensor_is_listed and not others & self.recorded_ids:
            exact = found
            self.loosely_matched.append(channel_id)
        exact.sort(key=lambda each: _ns(each.channel.start_date) or -math.inf)
        return [self._entry(channel_id, station, channel, rate_hz) for _, station, channel in exact]

    def site(self, network_code: str, station_code: str) -> Site | None:
        """Returns a station's place, or None if the inventory does not give it."""
        stations = (each for network, each in self._stations if (network, each.code) == (network_code, station_code))
        return next((self._site(station, 0) for station in stations), None)

    def _site(self, station: Any, buried_m: float) -> Site | None:
        if self._from_seed and station.latitude == station.longitude == 0:
            return None  # RESP has no coordinates, and ObsPy fills in zeros
        elevation_m = float(station.elevation) - float(buried_m)
        if not ELEVATION_M[0] <= elevation_m <= ELEVATION_M[1]:
            self._reporter.warn(f"{station.code}: an elevation of {elevation_m:g} m is a placeholder; 0 is used")
            elevation_m = 0.0
        return Site(float(station.latitude), float(station.longitude), elevation_m)

    def _entry(self, channel_id: str, station: Any, channel: Any, rate_hz: float) -> Entry:
        site = self._site(station, channel.depth or 0)
        vertical = abs(channel.dip or 0) > 80
        try:
            response, remarks = reduce_response(channel.response, rate_hz)
            epoch = Epoch(response, _ns(channel.start_date), _ns(channel.end_date))
            Epoch.from_table(Fields(epoch.to_table(), "its response is implausible"))
        except (ValueError, RecorderSyncError) as error:
            return Entry(site, vertical, None, str(error))
        if not response.poles and not response.zeros:
            self.flat.append(channel_id)
        for remark in remarks:
            self._reporter.warn(f"{channel_id}: {remark}")
        return Entry(site, vertical, epoch)


def _ns(moment: Any) -> int | None:
    return None if moment is None else int(moment.ns)


def _touches(channel: Any, start_ns: int, end_ns: int) -> bool:
    start, end = _ns(channel.start_date), _ns(channel.end_date)
    return (start is None or start <= end_ns) and (end is None or end > start_ns)
