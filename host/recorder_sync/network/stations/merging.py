"""Adds to a network file what it lacks of some metadata. Where the two differ, the file wins, with a warning."""

import re
from collections.abc import Iterator, Sequence

from recorder_sync.base.dated import AnyDated, Dated, uncovered
from recorder_sync.base.progress import Reporter
from recorder_sync.files.fields import TomlTable
from recorder_sync.instrument.channel_codes import briefly
from recorder_sync.instrument.setup import Site
from recorder_sync.network.file import FORMAT_VERSION, entry_text
from recorder_sync.network.stations.entries import channel_table, station_table
from recorder_sync.network.stations.listings import is_same_response, is_same_sensor_place
from recorder_sync.network.stations.model import ChannelEpoch, Metadata, Remark, warn_of

_VERSION_1 = re.compile(r"""^([ \t]*["']?format_version["']?[ \t]*=[ \t]*)1(\.0)?\b""", re.MULTILINE)
_STATION_KEYS_OF_VERSION_1 = {"id", "latitude", "longitude", "elevation_m"}
_PLACE_KEYS = ("latitude", "longitude", "elevation_m", "depth_m")


class Merger:
    """Merges into the file at `place`, which holds `known`. `owner` says in warnings whose the new metadata is.

    A new epoch that the file has a part of is passed over, since somebody may have ended it on purpose. With
    `fills_gaps`, the rest of it is added.
    """

    def __init__(self, known: Metadata, place: str, owner: str, reporter: Reporter, fills_gaps: bool = False) -> None:
        self._known, self._place, self._owner, self._reporter = known, place, owner, reporter
        self._fills_gaps = fills_gaps

    def merged(self, text: str, new: Metadata) -> str:
        """Returns the file's text with the entries that it lacks, and with a newer version if they need one."""
        known, entries = self._known.by_station(), []
        for station_id, own in new.by_station().items():
            is_kept_out = station_id in new.not_for_ml and station_id not in self._known.not_for_ml
            entries += self._stations(station_id, own, known.get(station_id, Metadata()), is_kept_out)
            entries += self._channels(own)
            entries += (each for channel_id in own.epochs for each in self._instruments(new, channel_id))
        if any(
            kind == "channel" or (kind == "station" and table.keys() - _STATION_KEYS_OF_VERSION_1)
            for kind, table in entries
        ):
            text = _VERSION_1.sub(rf"\g<1>{FORMAT_VERSION}", text, count=1)
        return text + "".join(entry_text(kind, table) for kind, table in entries)

    def _lacking(self, epoch: AnyDated, known: Sequence[Dated]) -> list[AnyDated]:
        """Returns the parts of the epoch that are to be added, given the known ones that overlap it."""
        return uncovered(epoch, known) if self._fills_gaps or not known else []

    def _stations(
        self, station_id: str, new: Metadata, known: Metadata, is_kept_out: bool
    ) -> list[tuple[str, TomlTable]]:
        if is_kept_out and known.stations:
            self._reporter.warn(
                f"{station_id}: to keep it out of ML, put use_for_ml = false in its entry in {self._place}"
            )
        entries, places = [], known.stations.get(station_id, [])
        # A station with one place is there at all times, so it needs no more dates unless it has moved.
        has_one_place = len({each.site for each in places}) == 1 == len(new.stations.get(station_id, []))
        for epoch in new.stations.get(station_id, []):
            overlapping, sites = [each for each in places if each.overlaps(epoch)], _sites(known, epoch)
            is_there_always = overlapping and has_one_place and is_same_sensor_place(places[0].site, epoch.site)
            for each in [] if is_there_always else self._lacking(epoch, overlapping):
                entries.append(
                    ("station", station_table(station_id, each) | ({"use_for_ml": False} if is_kept_out else {}))
                )
            if sites and not any(is_same_sensor_place(ours, epoch.site) for ours in sites):
                latitude, longitude, elevation_m = vars(epoch.site).values()
                self._reporter.warn(
                    f"{station_id}: {self._owner} says it is at {latitude:.4f}, {longitude:.4f}, {elevation_m:g} m up;"
                    f" the place in {self._place} is used"
                )
        return entries

    def _channels(self, new: Metadata) -> Iterator[tuple[str, TomlTable]]:
        differing, refused = [], []
        for channel_id, epochs in new.channels.items():
            for epoch in epochs:
                known = [each for each in self._known.channels.get(channel_id, []) if each.overlaps(epoch)]
                yield from (("channel", channel_table(channel_id, each)) for each in self._lacking(epoch, known))
                if known and not any(_bears_out(each, epoch) for each in known):
                    differing.append(channel_id)
                if epoch.no_response and any(map(epoch.overlaps, self._known.epochs.get(channel_id, []))):
                    text = f"the response in {self._place} is used, and not the inventory's, since {epoch.no_response}"
                    refused.append(Remark(channel_id, text))
        warn_of(refused, "", self._reporter)
        if differing:
            self._reporter.warn(
                f"{briefly(differing)}: {self._owner} gives another place, depth or direction than the [[channel]] in"
                f" {self._place}, which is used"
            )

    def _instruments(self, new: Metadata, channel_id: str) -> Iterator[tuple[str, TomlTable]]:
        for epoch in new.epochs[channel_id]:
            known = [each for each in self._known.epochs.get(channel_id, []) if each.overlaps(epoch)]
            typed = new.typed.get((channel_id, epoch.start_ns))
            yield from (
                ("instrument", {"channel": channel_id} | each.to_table(typed)) for each in self._lacking(epoch, known)
            )
            if known and not any(is_same_response(each.response, epoch.response) for each in known):
                self._reporter.warn(
                    f"{channel_id}: {self._owner}'s response for {epoch.dates()} differs from that in {self._place},"
                    " which is used"
                )


def _sites(station: Metadata, during: Dated) -> list[Site]:
    """Returns one station's places and its sensors', since a board gives its sensor's as the station's."""
    homes = [each.site for epochs in station.stations.values() for each in epochs if each.overlaps(during)]
    channels = [each for epochs in station.channels.values() for each in epochs if each.overlaps(during)]
    return homes + [each.site(home) for each in channels for home in homes]


def _bears_out(known: ChannelEpoch, new: ChannelEpoch) -> bool:
    """A direction that either leaves out is no difference. Nor is a coordinate that the new one leaves out."""
    directions = ((known.azimuth_deg, new.azimuth_deg), (known.dip_deg, new.dip_deg))
    is_turned = any(None not in pair and pair[0] != pair[1] for pair in directions)
    return not is_turned and all(getattr(new, key) in (None, getattr(known, key)) for key in _PLACE_KEYS)
