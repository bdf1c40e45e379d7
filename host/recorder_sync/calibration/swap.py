"""Which channels a new instrument is for, and whether it may go there."""

from collections.abc import Sequence
from typing import Any

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.calibration.history import is_named
from recorder_sync.files.fields import Fields
from recorder_sync.files.tables.header import quoted
from recorder_sync.instrument.response import Epoch
from recorder_sync.network.folder import Network

Entry = tuple[str, dict[str, Any]]  # a channel's id, and an epoch's table


def known_channels(network: Network, name: str) -> dict[str, list[int]]:
    """Those with an epoch or a record, each with the times of its records."""
    channels: dict[str, list[int]] = {channel_id: [] for channel_id in network.file.epochs}
    for record in network.store.records():
        description = record.setup.description
        for index in range(len(description.channels)):
            channels.setdefault(description.channel_id(index), []).append(record.time_ns)
    return {channel_id: found for channel_id, found in sorted(channels.items()) if is_named(channel_id, name)}


def require_channels(network: Network, name: str) -> None:
    if name and not any(is_named(each, name) for each in network.file.epochs) and not known_channels(network, name):
        sensors = sorted({f"{channel_id[:-1]}?" for channel_id in known_channels(network, "")})
        others = f"; it has {quoted(sensors)}" if sensors else ""
        raise RecorderSyncError(f"{network.folder}: has no station or channel '{name}'{others}")


def sensor_channels(network: Network, name: str) -> list[str]:
    """A whole id may be a new channel of a known station."""
    channels = list(known_channels(network, name))
    station_id = name.rsplit(".", 2)[0]
    if not channels and name.count(".") == 3 and station_id in network.file.stations and not set(name) & set("*?["):
        return [name]
    require_channels(network, name)
    if len(sensors := sorted({f"{channel_id[:-1]}?" for channel_id in channels})) != 1:
        raise RecorderSyncError(f"'{name}' is not one sensor; name one of {quoted(sensors)}")
    return channels


def refuse_overlaps(network: Network, entries: Sequence[Entry]) -> None:
    """A swap ends the epoch that was running. It would be a mistake to wipe out a later one in passing."""
    for channel_id, table in entries:
        new = Epoch.from_table(Fields(table, f"the new epoch of {channel_id}"))
        for old in network.file.epochs.get(channel_id, []):
            if old.overlaps(new) and old.span[0] >= new.span[0]:
                raise RecorderSyncError(
                    f"{channel_id}: the new epoch, {new.dates()}, overlaps that of {old.dates()};"
                    " give an earlier --end, or --replace"
                )
