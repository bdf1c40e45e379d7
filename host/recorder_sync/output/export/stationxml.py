"""Every station and instrument epoch of the network file, as StationXML."""

import io
from pathlib import Path
from typing import NamedTuple

from obspy import UTCDateTime
from obspy.core import inventory

from recorder_shared import VERSION
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.durable import write_durably
from recorder_sync.instrument.response import Epoch
from recorder_sync.instrument.to_obspy import obspy_response
from recorder_sync.network.folder import Network
from recorder_sync.output.export.xml_text import xml_text

_AZIMUTHS_DEG = {"N": 0, "E": 90}


class _Recorded(NamedTuple):
    """What a recorder's setup says about a channel, and the network file does not."""

    rate_hz: float | None
    vertical: bool


def write_stationxml(path: Path, network: Network, reporter: Reporter) -> int:
    """Writes the network's inventory, and returns the number of channel epochs in it."""
    if not network.file.stations:
        raise RecorderSyncError(f"{network.folder}: the network file lists no station")
    whole = to_inventory(network, reporter)
    whole.write(stream := io.BytesIO(), format="STATIONXML")
    write_durably(path, stream.getvalue())
    return sum(len(station.channels) for each in whole for station in each)


def to_inventory(network: Network, reporter: Reporter) -> inventory.Inventory:
    """Returns the network file's stations as an ObsPy Inventory, with a Channel for each instrument epoch.

    A channel whose station has no coordinates is left out, with a warning.
    """
    file = network.file
    recorded = {
        setup.description.channel_id(index): _Recorded(setup.rate_hz, channel.vertical)
        for _, setup in network.store.setups()
        for index, channel in enumerate(setup.description.channels)
    }
    networks: dict[str, inventory.Network] = {}
    stations = {}
    for station_id, site in sorted(file.sites.items()):
        network_code, _, code = xml_text(station_id).partition(".")
        longitude = site.longitude - 360 if site.longitude > 180 else site.longitude
        stations[station_id] = inventory.Station(
            code, site.latitude, longitude, site.elevation_m, site=inventory.Site(code)
        )
        networks.setdefault(network_code, inventory.Network(network_code)).stations.append(stations[station_id])
    for channel_id, epochs in sorted(file.epochs.items()):
        if (station := stations.get(channel_id.rsplit(".", 2)[0])) is not None:
            station.channels += [_channel(channel_id, station, epoch, recorded.get(channel_id)) for epoch in epochs]
        else:
            reporter.warn(f"{channel_id} is left out, as its station has no coordinates")
    return inventory.Inventory(
        list(networks.values()), "recorder-sync", module=f"recorder-sync {VERSION}", module_uri=None
    )


def _channel(
    channel_id: str, station: inventory.Station, epoch: Epoch, recorded: _Recorded | None
) -> inventory.Channel:
    """Returns one epoch of a channel. A sensor that is wired in reverse is given as pointing the other way."""
    location, code = xml_text(channel_id).split(".")[2:]
    rate_hz, vertical = recorded or _Recorded(None, code.upper().endswith("Z"))
    azimuth_deg = 0 if vertical else _AZIMUTHS_DEG.get(code[-1:].upper())
    if azimuth_deg is not None and epoch.reversed and not vertical:
        azimuth_deg += 180
    start, end = (None if ns is None else UTCDateTime(ns=ns) for ns in (epoch.start_ns, epoch.end_ns))
    return inventory.Channel(
        code,
        location,
        float(station.latitude),
        float(station.longitude),
        float(station.elevation),
        depth=0,
        azimuth=azimuth_deg,
        dip=(90 if epoch.reversed else -90) if vertical else 0,
        sample_rate=rate_hz,
        start_date=start,
        end_date=end,
        description=xml_text(epoch.note) or None,
        response=obspy_response(epoch.response),
    )
