"""Puts the stations of an inventory or a sheet into a network file, for `init` and `station add`."""

from collections.abc import Collection
from dataclasses import dataclass

from recorder_shared.config import MIN_RATE_HZ
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.tables.columns import TableOptions
from recorder_sync.instrument.channel_codes import station_id
from recorder_sync.network.file import NETWORK_FILE, NetworkFile, entry_text, parse_network_file
from recorder_sync.network.stations.listings import is_same_place
from recorder_sync.network.stations.merging import Merger
from recorder_sync.network.stations.model import Metadata, Remark, warn_of
from recorder_sync.network.stations.reader import Source, name_of, read_metadata
from recorder_sync.network.stations.wanted import Wanted


@dataclass(frozen=True)
class NewStations:
    """Metadata that has been read, and is ready to go into a network file."""

    metadata: Metadata
    source_name: str
    reporter: Reporter

    def added_to(self, text: str, file: NetworkFile) -> str:
        """Returns the file's text with the entries that it lacks."""
        new = self._without_twins(file.metadata)
        text = Merger(file.metadata, NETWORK_FILE, self.source_name, self.reporter, fills_gaps=True).merged(text, new)
        for entry in new.recorders:
            if (listed := file.recorders.get(str(entry["serial"]))) is None:
                text += entry_text("recorder", entry)
            elif any(listed.values().get(key) != value for key, value in entry.items()):
                self.reporter.warn(f"{entry['serial']}: its entry in {NETWORK_FILE} differs, and is left as it is")
        parse_network_file(text, f"the network file made from {self.source_name}")
        return text

    def _without_twins(self, known: Metadata) -> Metadata:
        """Leaves out the stations that the network has already, in the same place under another network code."""
        by_code = {name.partition(".")[2]: name for name in known.stations}
        twins = {
            new_id: known_id
            for new_id, epochs in self.metadata.stations.items()
            if new_id not in known.stations and (known_id := by_code.get(new_id.partition(".")[2]))
            if is_same_place(epochs[-1].site, known.stations[known_id][-1].site)
        }
        for new_id, known_id in twins.items():
            self.reporter.warn(f"{self.source_name}: {new_id} is left out, as the network has it as {known_id}")
        return self.metadata.only(lambda name: station_id(name) not in twins)


def read_new_stations(
    source: Source, select: Collection[str], options: TableOptions, reporter: Reporter
) -> NewStations:
    """Reads the stations that `select` names, as STA or NET.STA, or else all of them. It warns of what is amiss."""
    name, chosen = name_of(source), {each.upper() for each in select}
    found = read_metadata(source, reporter, Wanted({each.rpartition(".")[2] for each in chosen} or None), options)
    station_ids = set(map(station_id, [*found.stations, *found.channel_ids]))
    spellings = {each: {each.upper(), each.upper().partition(".")[2]} for each in station_ids}
    if absent := chosen.difference(*spellings.values()):
        raise RecorderSyncError(f"{name}: holds no station {', '.join(sorted(absent))}")
    if not station_ids:
        raise RecorderSyncError(f"{name}: holds no station")
    if chosen:
        found = found.only(lambda each: bool(spellings[station_id(each)] & chosen))
    slow = {
        channel_id
        for channel_id, epochs in found.channels.items()
        if all((each.rate_hz or MIN_RATE_HZ) < MIN_RATE_HZ for each in epochs)
    }
    found = found.only(lambda each: each not in slow)
    remarks = [
        *found.remarks,
        *(Remark(each, f"channels under {MIN_RATE_HZ} Hz are left out") for each in slow),
        *(
            Remark(each, "there are no coordinates, so add a [[station]]")
            for each in set(map(station_id, found.channel_ids)) - found.stations.keys()
        ),
        *(
            Remark(channel_id, f"no response, since {each.no_response}")
            for channel_id, epochs in found.channels.items()
            for each in epochs
            if each.no_response
        ),
    ]
    warn_of(remarks, name, reporter)
    return NewStations(found, name, reporter)
