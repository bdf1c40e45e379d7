"""Where stations and their sensors were, which way they pointed, and how they responded, each between two dates."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from recorder_sync.base.dated import Dated, in_force
from recorder_sync.base.progress import Reporter
from recorder_sync.files.fields import TomlTable
from recorder_sync.instrument import channel_codes
from recorder_sync.instrument.response import Epoch
from recorder_sync.instrument.setup import Site

DEPTH_M = (-1000, 15000)  # a sensor in a building is above the ground


@dataclass(frozen=True)
class StationEpoch(Dated):
    """Where a station was, and what the place is called."""

    site: Site
    name: str = ""
    start_ns: int | None = None
    end_ns: int | None = None


@dataclass(frozen=True, kw_only=True)
class ChannelEpoch(Dated):
    """Where a channel's sensor was, and which way it pointed. A coordinate that is None is the station's."""

    start_ns: int | None = None
    end_ns: int | None = None
    latitude: float | None = None
    longitude: float | None = None
    elevation_m: float | None = None  # of the sensor; by default, `depth_m` below the station
    depth_m: float = 0.0
    azimuth_deg: float | None = None  # clockwise from north
    dip_deg: float | None = None  # down from the horizontal, so that -90 is up
    rate_hz: float | None = None
    no_response: str = ""  # why the response that came with it could not be used

    def site(self, station: Site) -> Site:
        return Site(
            station.latitude if self.latitude is None else self.latitude,
            station.longitude if self.longitude is None else self.longitude,
            station.elevation_m - self.depth_m if self.elevation_m is None else self.elevation_m,
        )


@dataclass(frozen=True)
class Remark(Dated):
    """Something that a reader had to assume or settle. It matters only if that station or channel is used then."""

    subject_id: str
    text: str
    start_ns: int | None = None
    end_ns: int | None = None
    is_of_place: bool = False  # otherwise it is about the response


@dataclass(frozen=True)
class Places:
    """Where everything was at one time. A station whose sensors are all in one place counts as being there."""

    stations: Mapping[str, Site]
    channels: Mapping[str, Site]

    def of(self, station_id: str, channel: str = "") -> Site | None:
        """Returns the place of a channel, given as LOCATION.CHANNEL, or else that of its station."""
        return self.channels.get(f"{station_id}.{channel}") or self.stations.get(station_id)


@dataclass(frozen=True)
class Metadata:
    """Stations by NET.STA, and channels and their responses by channel id. Each list is in order, without overlaps."""

    stations: dict[str, list[StationEpoch]] = field(default_factory=dict)
    channels: dict[str, list[ChannelEpoch]] = field(default_factory=dict)
    epochs: dict[str, list[Epoch]] = field(default_factory=dict)
    remarks: list[Remark] = field(default_factory=list)
    not_for_ml: set[str] = field(default_factory=set)  # station ids
    recorders: list[TomlTable] = field(default_factory=list)  # a sheet's, as [[recorder]] entries
    # A response's keys in a sheet or a network file, by channel id and start. Unlike a `Response`, they keep its parts.
    typed: dict[tuple[str, int | None], TomlTable] = field(default_factory=dict)
    _places_by_era: dict[int, Places] = field(default_factory=dict, init=False, compare=False, repr=False)

    @property
    def channel_ids(self) -> list[str]:
        return list({**self.channels, **self.epochs})

    def all_epochs(self) -> list[Dated]:
        lists: list[Iterable[Dated]] = [*self.stations.values(), *self.channels.values(), *self.epochs.values()]
        return [each for epochs in lists for each in epochs]

    def only(self, is_kept: Callable[[str], bool]) -> "Metadata":
        """Returns the part that concerns those ids of stations and channels for which `is_kept` is true."""
        return replace(
            self,
            stations={name: epochs for name, epochs in self.stations.items() if is_kept(name)},
            channels={name: epochs for name, epochs in self.channels.items() if is_kept(name)},
            epochs={name: epochs for name, epochs in self.epochs.items() if is_kept(name)},
            remarks=[each for each in self.remarks if is_kept(each.subject_id)],
            recorders=[each for each in self.recorders if all(map(is_kept, each.get("channels", ())))],
        )

    def by_station(self) -> dict[str, "Metadata"]:
        """Returns each station's own places, channels and responses."""
        found: dict[str, Metadata] = defaultdict(Metadata)
        for name, places in self.stations.items():
            found[name].stations[name] = places
        for name, channels in self.channels.items():
            found[channel_codes.station_id(name)].channels[name] = channels
        for name, epochs in self.epochs.items():
            found[channel_codes.station_id(name)].epochs[name] = epochs
        return dict(found)

    def station(self, station_id: str, time_ns: float) -> StationEpoch | None:
        """Returns the station's epoch at that time. A station that has never moved is there at any time."""
        epochs = self.stations.get(station_id, [])
        if (found := in_force(epochs, time_ns)) or len({each.site for each in epochs}) != 1:
            return found
        return next((each for each in reversed(epochs) if each.span.start_ns <= time_ns), epochs[0])

    def channel(self, channel_id: str, time_ns: float) -> ChannelEpoch | None:
        return in_force(self.channels.get(channel_id, []), time_ns)

    def placement(self, channel_id: str, time_ns: float) -> ChannelEpoch:
        """Returns the channel's epoch at that time. One that has none is where its sensor's other channels are."""
        if own := self.channel(channel_id, time_ns):
            return own
        others = (self.channel(each, time_ns) for each in self._by_sensor.get(channel_codes.sensor_id(channel_id), []))
        return replace(next(filter(None, others), ChannelEpoch()), azimuth_deg=None, dip_deg=None, no_response="")

    def places(self, time_ns: float) -> Places:
        """Returns the places at that time. The result is remembered, so the lists must not change afterwards."""
        if (era := bisect_right(self._edges_ns, time_ns)) not in self._places_by_era:
            self._places_by_era[era] = self._places(time_ns)
        return self._places_by_era[era]

    @cached_property
    def _edges_ns(self) -> list[float]:
        return sorted({edge for each in self.all_epochs() for edge in each.span})

    @cached_property
    def _by_sensor(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for channel_id in self.channels:
            found[channel_codes.sensor_id(channel_id)].append(channel_id)
        return found

    def _places(self, time_ns: float) -> Places:
        stations = {name: epoch.site for name in self.stations if (epoch := self.station(name, time_ns))}
        channels, sites = {}, defaultdict(set)
        for name in self.channel_ids:
            station_id = channel_codes.station_id(name)
            is_open = self.channel(name, time_ns) or in_force(self.epochs.get(name, []), time_ns)
            if station_id in stations and is_open:
                channels[name] = self.placement(name, time_ns).site(stations[station_id])
                sites[station_id].add(channels[name])
        return Places(stations | {name: found.pop() for name, found in sites.items() if len(found) == 1}, channels)


def warn_of(remarks: Iterable[Remark], place: str, reporter: Reporter) -> None:
    """Gives one warning for each different remark, with all that it concerns. `place` names the file, if any."""
    subjects: dict[str, list[str]] = defaultdict(list)
    for remark in remarks:
        subjects[remark.text].append(remark.subject_id)
    for text, names in subjects.items():
        reporter.warn(f"{place and place + ': '}{text}: {channel_codes.briefly(names)}")
