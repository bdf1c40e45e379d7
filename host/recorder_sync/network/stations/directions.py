"""The direction in which a channel's counts are positive."""

from dataclasses import replace

from recorder_sync.instrument.channel_codes import component
from recorder_sync.instrument.response import Epoch
from recorder_sync.network.stations.model import ChannelEpoch

_AZIMUTHS_DEG = {"N": 0.0, "E": 90.0}
_UP_DEG = -90.0


def with_direction(stated: ChannelEpoch, channel_id: str, is_vertical: bool, response: Epoch | None) -> ChannelEpoch:
    """Fills in what the file leaves out from the channel's code. A sensor wired in reverse points the other way."""
    usual_azimuth_deg, usual_dip_deg = (0, _UP_DEG) if is_vertical else (_AZIMUTHS_DEG.get(component(channel_id)), 0)
    azimuth_deg = usual_azimuth_deg if stated.azimuth_deg is None else stated.azimuth_deg
    dip_deg = (usual_dip_deg if stated.dip_deg is None else stated.dip_deg) or 0
    if response and response.reversed:
        if abs(dip_deg) > 45:
            dip_deg = abs(dip_deg)
        elif azimuth_deg is not None:
            azimuth_deg += 180
    return replace(stated, azimuth_deg=None if azimuth_deg is None else azimuth_deg % 360, dip_deg=dip_deg)
