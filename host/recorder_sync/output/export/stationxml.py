"""Every station, channel and response of the network file, as StationXML."""

import io
from dataclasses import replace
from pathlib import Path
from typing import Any

from obspy import UTCDateTime
from obspy.core import inventory

from recorder_shared import VERSION
from recorder_sync.base.dated import Dated, in_force, stretches
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.durable import write_durably
from recorder_sync.instrument import channel_codes
from recorder_sync.instrument.response import Epoch
from recorder_sync.instrument.setup import Site
from recorder_sync.instrument.to_obspy import obspy_response
from recorder_sync.network.folder import Network
from recorder_sync.network.stations.directions import with_direction
from recorder_sync.network.stations.model import ChannelEpoch, Metadata, StationEpoch
from recorder_sync.output.export.xml_text import xml_text


def write_stationxml(path: Path, network: Network, reporter: Reporter) -> int:
    """Writes the network's inventory, and returns the number of channel epochs in it."""
    if not network.file.stations:
        raise RecorderSyncError(f"{network.folder}: the network file lists no station")
    whole = to_inventory(network, reporter)
    whole.write(stream := io.BytesIO(), format="STATIONXML")
    write_durably(path, stream.getvalue())
    return sum(len(station.channels) for each in whole for station in each)


def to_inventory(network: Network, reporter: Reporter) -> inventory.Inventory:
    """Returns the network file as an ObsPy Inventory. A channel has a new epoch wherever anything about it changes.

    A channel is left out, with a warning, for any time at which its station has no coordinates.
    """
    metadata = network.file.metadata
    recorded = {
        setup.description.channel_id(index): (setup.rate_hz, channel.vertical)
        for _, setup in network.store.setups()
        for index, channel in enumerate(setup.description.channels)
    }
    networks: dict[str, inventory.Network] = {}
    stations = {}
    for station_id, epochs in sorted(metadata.stations.items()):
        code = xml_text(station_id).partition(".")[0]
        for epoch in epochs:
            stations[station_id, epoch] = _station(station_id, epoch)
            networks.setdefault(code, inventory.Network(code)).stations.append(stations[station_id, epoch])
    for channel_id in sorted(metadata.channel_ids):
        station_id = channel_codes.station_id(channel_id)
        rate_hz, is_vertical = recorded.get(channel_id, (None, channel_codes.component(channel_id) == "Z"))
        for placed, response in _epochs(metadata, channel_id):
            if home := metadata.station(station_id, placed.span.start_ns):
                directed = with_direction(placed, channel_id, is_vertical, response)
                channel = _channel(
                    channel_id, replace(directed, rate_hz=placed.rate_hz or rate_hz), home.site, response
                )
                _add_channel(stations[station_id, home], channel)
            else:
                reporter.warn(f"{channel_id} is left out, as its station has no coordinates from {placed.dates()}")
    return inventory.Inventory(
        list(networks.values()), "recorder-sync", module=f"recorder-sync {VERSION}", module_uri=None
    )


def _epochs(metadata: Metadata, channel_id: str) -> list[tuple[ChannelEpoch, Epoch | None]]:
    own, responses = metadata.channels.get(channel_id, []), metadata.epochs.get(channel_id, [])
    homes = metadata.stations.get(channel_codes.station_id(channel_id), [])
    found = []
    for span in stretches([*own, *responses, *(homes if len(homes) > 1 else [])]):
        response = in_force(responses, span.start_ns)
        if response or in_force(own, span.start_ns):
            found.append((metadata.placement(channel_id, span.start_ns).during(span), response))
    return found


def _coordinates(site: Site) -> tuple[float, float, float]:
    return site.latitude, site.longitude - 360 if site.longitude > 180 else site.longitude, site.elevation_m


def _dates(epoch: Dated) -> dict[str, Any]:
    ends = {"start_date": epoch.start_ns, "end_date": epoch.end_ns}
    return {key: None if ns is None else UTCDateTime(ns=ns) for key, ns in ends.items()}


def _station(station_id: str, epoch: StationEpoch) -> inventory.Station:
    code = xml_text(station_id).partition(".")[2]
    site = inventory.Site(xml_text(epoch.name) or code)
    return inventory.Station(code, *_coordinates(epoch.site), site=site, **_dates(epoch))


def _channel(channel_id: str, epoch: ChannelEpoch, station: Site, response: Epoch | None) -> inventory.Channel:
    location, code = xml_text(channel_id).split(".")[2:]
    return inventory.Channel(
        code,
        location,
        *_coordinates(epoch.site(station)),
        depth=epoch.depth_m,
        azimuth=epoch.azimuth_deg,
        dip=epoch.dip_deg,
        sample_rate=epoch.rate_hz,
        description=(response and xml_text(response.note)) or None,
        response=response and obspy_response(response.response),
        **_dates(epoch),
    )


def _add_channel(station: inventory.Station, channel: inventory.Channel) -> None:
    """Widens the station's dates if need be, since other programs ignore a channel outside them."""
    station.channels.append(channel)
    for key, outermost in (("start_date", min), ("end_date", max)):
        moments = getattr(station, key), getattr(channel, key)
        setattr(station, key, None if any(each is None for each in moments) else outermost(moments))
