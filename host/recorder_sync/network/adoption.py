"""Finds what a network file lacks about a recorder, its station and its channels."""

import math

from recorder_sync.base.progress import Reporter
from recorder_sync.instrument.response import Epoch
from recorder_sync.instrument.setup import Setup, Site
from recorder_sync.network.file import NetworkFile, entry_text

_SAME_SITE_DEGREES = 0.001


def recorder_entries(file: NetworkFile, serial: str, url: str, setup: Setup, place: str, reporter: Reporter) -> str:
    """Returns the entries to add to the file, which is at `place`. Where the recorder differs from it, it warns."""
    description, text = setup.description, ""
    if serial not in file.recorder_urls:
        text += entry_text("recorder", {"serial": serial} | ({"url": url} if url else {}))
    if description.site:
        text += _station_entry(file, description.station_id, description.site, place, reporter)
    for index, channel in enumerate(description.channels):
        if channel.epoch:
            text += instrument_entry(file, description.channel_id(index), channel.epoch, setup.rate_hz, place, reporter)
    return text


def _station_entry(file: NetworkFile, station_id: str, site: Site, place: str, reporter: Reporter) -> str:
    known = file.stations.get(station_id)
    if not known:
        return entry_text("station", {"id": station_id} | vars(site))
    if math.hypot(known.site.latitude - site.latitude, known.site.longitude - site.longitude) > _SAME_SITE_DEGREES:
        reporter.warn(
            f"{station_id}: the recorder says it is at {site.latitude:.4f}, {site.longitude:.4f};"
            f" the place in {place} is used"
        )
    return ""


def instrument_entry(
    file: NetworkFile, channel_id: str, epoch: Epoch, rate_hz: float, place: str, reporter: Reporter
) -> str:
    overlapping = [known for known in file.epochs.get(channel_id, []) if known.overlaps(epoch)]
    if not overlapping:
        return entry_text("instrument", {"channel": channel_id} | epoch.to_table())
    if not any(abs((known.response.gain_over(epoch.response, rate_hz) or 0) - 1) < 0.002 for known in overlapping):
        reporter.warn(
            f"{channel_id}: the recorder's response for {epoch.dates()} differs from that in {place}, which is used"
        )
    return ""
