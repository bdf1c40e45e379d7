"""Adds to a network file what it lacks of some metadata. Where the two differ, the file wins, with a warning."""

import re
from collections.abc import Iterator, Mapping, Sequence

from recorder_sync.base.dated import Dated
from recorder_sync.base.progress import Reporter
from recorder_sync.files.fields import TomlTable
from recorder_sync.instrument import channel_codes
from recorder_sync.network.file import FORMAT_VERSION, entry_text
from recorder_sync.network.stations.entries import channel_table, station_table
from recorder_sync.network.stations.listings import is_same_place, is_same_response
from recorder_sync.network.stations.model import Metadata

_VERSION_1 = re.compile(r"""^([ \t]*["']?format_version["']?[ \t]*=[ \t]*)1(\.0)?\b""", re.MULTILINE)
_STATION_KEYS_OF_VERSION_1 = {"id", "latitude", "longitude", "elevation_m"}


class Merger:
    """Merges into the file at `place`, which holds `known`. `owner` says in warnings whose the new metadata is."""

    def __init__(self, known: Metadata, place: str, owner: str, reporter: Reporter) -> None:
        self._known, self._place, self._owner, self._reporter = known, place, owner, reporter

    def merged(self, text: str, new: Metadata) -> str:
        """Returns the file's text with the entries that it lacks, and with a newer version if they need one."""
        entries = list(self._entries(new))
        if any(
            kind == "channel" or (kind == "station" and table.keys() - _STATION_KEYS_OF_VERSION_1)
            for kind, table in entries
        ):
            text = _VERSION_1.sub(rf"\g<1>{FORMAT_VERSION}", text, count=1)
        return text + "".join(entry_text(kind, table) for kind, table in entries)

    def _entries(self, new: Metadata) -> Iterator[tuple[str, TomlTable]]:
        by_station: dict[str, list[str]] = {station_id: [] for station_id in new.stations}
        for channel_id in new.channel_ids:
            by_station.setdefault(channel_codes.station_id(channel_id), []).append(channel_id)
        for station_id, channel_ids in by_station.items():
            yield from (("station", table) for table in self._stations(new, station_id))
            for channel_id in channel_ids:
                for epoch in new.channels.get(channel_id, []):
                    if not _overlapping(self._known.channels, channel_id, epoch):
                        yield "channel", channel_table(channel_id, epoch)
                yield from (("instrument", table) for table in self._instruments(new, channel_id))

    def _stations(self, new: Metadata, station_id: str) -> Iterator[TomlTable]:
        is_kept_out = station_id in new.not_for_ml and station_id not in self._known.not_for_ml
        if is_kept_out and station_id in self._known.stations:
            self._reporter.warn(
                f"{station_id}: to keep it out of ML, put use_for_ml = false in its entry in {self._place}"
            )
        for epoch in new.stations.get(station_id, []):
            known = [each.site for each in self._known.stations.get(station_id, []) if each.overlaps(epoch)]
            sensors = [
                each.site(site)
                for name, epochs in self._known.channels.items()
                if channel_codes.station_id(name) == station_id
                for each in epochs
                for site in known
            ]
            if not known:
                yield station_table(station_id, epoch) | ({"use_for_ml": False} if is_kept_out else {})
            elif not any(is_same_place(site, epoch.site) for site in known + sensors):
                self._reporter.warn(
                    f"{station_id}: {self._owner} says it is at {epoch.site.latitude:.4f}, {epoch.site.longitude:.4f};"
                    f" the place in {self._place} is used"
                )

    def _instruments(self, new: Metadata, channel_id: str) -> Iterator[TomlTable]:
        for epoch in new.epochs.get(channel_id, []):
            known = [each for each in self._known.epochs.get(channel_id, []) if each.overlaps(epoch)]
            if not known:
                yield {"channel": channel_id} | epoch.to_table(new.typed.get((channel_id, epoch.start_ns)))
            elif not any(is_same_response(each.response, epoch.response) for each in known):
                self._reporter.warn(
                    f"{channel_id}: {self._owner}'s response for {epoch.dates()} differs from that in {self._place},"
                    " which is used"
                )


def _overlapping(epochs: Mapping[str, Sequence[Dated]], name: str, epoch: Dated) -> bool:
    return any(each.overlaps(epoch) for each in epochs.get(name, []))
