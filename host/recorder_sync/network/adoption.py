"""Finds what a network file lacks about a recorder, its station and its channels."""

from recorder_sync.base.progress import Reporter
from recorder_sync.instrument.setup import Description, Setup
from recorder_sync.network.file import NetworkFile, entry_text
from recorder_sync.network.stations.merging import Merger
from recorder_sync.network.stations.model import Metadata, StationEpoch

RECORDER = "the recorder"  # as warnings name the source of what it says


def recorder_entries(file: NetworkFile, serial: str, url: str, setup: Setup, place: str, reporter: Reporter) -> str:
    """Returns the entries to add to the file, which is at `place`. Where the recorder differs from it, it warns."""
    text = ""
    if serial not in file.recorder_urls:
        if other := next((each for each, known in file.recorder_urls.items() if url and known == url), None):
            reporter.warn(f"{url}: {serial} answered, and is added to {place}, which has {other} at that url")
        text += entry_text("recorder", {"serial": serial} | ({"url": url} if url else {}))
    return Merger(file.metadata, place, RECORDER, reporter).merged(text, _described(setup.description))


def _described(description: Description) -> Metadata:
    return Metadata(
        stations={description.station_id: [StationEpoch(description.site)]} if description.site else {},
        epochs={
            description.channel_id(index): [channel.epoch]
            for index, channel in enumerate(description.channels)
            if channel.epoch
        },
    )
