"""Adds to a network file what it lacks of some metadata. Where the two differ, the file wins, with a warning."""

import re
from collections.abc import Iterator, Sequence

from recorder_sync.base.dated import AnyDated, Dated, stretches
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
_PLACEMENT_KEYS = ("latitude", "longitude", "elevation_m", "depth_m", "azimuth_deg", "dip_deg")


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
        if known and not self._fills_gaps:
            return []
        spans = (span for span in stretches([epoch, *known]) if epoch.touches(span))
        return [epoch.during(span) for span in spans if not any(each.touches(span) for each in known)]

    def _stations(
        self, station_id: str, new: Metadata, known: Metadata, is_kept_out: bool
    ) -> list[tuple[str, TomlTable]]:
        if is_kept_out and known.stations:
            self._reporter.warn(
                f"{station_id}: to keep it out of ML, put use_for_ml = false in its entry in {self._place}"
            )
        entries = []
        for epoch in new.stations.get(station_id, []):
            if not (sites := _sites(known, epoch)):
                entries.append(
                    ("station", station_table(station_id, epoch) | ({"use_for_ml": False} if is_kept_out else {}))
                )
            elif not any(is_same_sensor_place(ours, epoch.site) for ours in sites):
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
    return all(getattr(new, key) in (None, getattr(known, key)) for key in _PLACEMENT_KEYS)
