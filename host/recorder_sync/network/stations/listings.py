"""Turns what a file lists, which may overlap or contradict itself, into the model. Every reader ends here."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace

from recorder_shared.formulas.geometry import KM_PER_DEGREE
from recorder_sync.base.dated import Dated
from recorder_sync.instrument import channel_codes
from recorder_sync.instrument.response import Epoch, Response
from recorder_sync.instrument.setup import Site
from recorder_sync.network.stations.model import ChannelEpoch, Metadata, Remark, StationEpoch
from recorder_sync.network.stations.overlaps import Overlap, untangle

_SAME_PLACE_KM = 0.11  # what rounding to a thousandth of a degree may do
_FARTHEST_SENSOR_KM = 10


def roughly_apart_km(first: Site, second: Site) -> float:
    east_deg = (first.longitude - second.longitude + 180) % 360 - 180
    shrinking = math.cos(math.radians((first.latitude + second.latitude) / 2))
    return KM_PER_DEGREE * math.hypot(first.latitude - second.latitude, east_deg * shrinking)


def is_same_place(first: Site, second: Site) -> bool:
    return roughly_apart_km(first, second) <= _SAME_PLACE_KM


def is_same_sensor_place(first: Site, second: Site) -> bool:
    return is_same_place(first, second) and abs(first.elevation_m - second.elevation_m) <= 1000 * _SAME_PLACE_KM


def is_same_response(first: Response, second: Response) -> bool:
    return abs((first.gain_over(second, rate_hz=100) or 0) - 1) < 0.002


@dataclass(frozen=True)
class ListedChannel(Dated):
    """One epoch of a channel, as a file gives it."""

    site: Site | None  # of the sensor
    details: ChannelEpoch  # without coordinates or dates
    response: Response | None = None
    remarks: tuple[str, ...] = ()  # on the response
    start_ns: int | None = None
    end_ns: int | None = None


class Listings:
    """A reader adds to `stations`, `channels` and `remarks`, and then calls `settled`."""

    def __init__(self) -> None:
        self.stations: dict[str, list[StationEpoch]] = defaultdict(list)
        self.channels: dict[str, list[ListedChannel]] = defaultdict(list)
        self.remarks: list[Remark] = []

    def settled(self) -> Metadata:
        found = Metadata(remarks=list(self.remarks))
        for station_id, epochs in self.stations.items():
            untangled = untangle(epochs, lambda first, second: is_same_place(first.site, second.site))
            found.remarks.extend(_remark(station_id, each, "place") for each in untangled.overlaps)
            if untangled.epochs:
                found.stations[station_id] = untangled.epochs
        for channel_id, listed in self.channels.items():
            _add_responses(found, channel_id, listed)
            _add_places(found, channel_id, listed)
        return found


def _remark(subject_id: str, overlap: Overlap, what: str) -> Remark:
    text = overlap.description if overlap.is_settled else f"{overlap.description}, so no {what} is used"
    return Remark(subject_id, text, is_of_place=what == "place").during(overlap.span)


def _respond_alike(first: ListedChannel, second: ListedChannel) -> bool:
    if not first.response or not second.response:
        return first.response is second.response
    return is_same_response(first.response, second.response)


def _lie_alike(first: ListedChannel, second: ListedChannel) -> bool:
    return not first.site or not second.site or is_same_sensor_place(first.site, second.site)


def _add_responses(found: Metadata, channel_id: str, listed: list[ListedChannel]) -> None:
    # A bare listing of the channel, as when two files are joined, does not cancel a response of the same date.
    starts_ns = {each.start_ns for each in listed if each.response}
    untangled = untangle([each for each in listed if each.response or each.start_ns not in starts_ns], _respond_alike)
    found.remarks.extend(_remark(channel_id, each, "response") for each in untangled.overlaps)
    for each in untangled.epochs:
        if each.response:
            found.epochs.setdefault(channel_id, []).append(Epoch(each.response).during(each.span))
            found.remarks.extend(Remark(channel_id, text).during(each.span) for text in each.remarks)


def _add_places(found: Metadata, channel_id: str, listed: list[ListedChannel]) -> None:
    untangled = untangle(listed, _lie_alike)
    found.remarks.extend(_remark(channel_id, each, "place") for each in untangled.overlaps)
    stations = found.stations.get(channel_codes.station_id(channel_id), [])
    for each in untangled.epochs:
        epoch = each.details.during(each.span)
        if each.response and not any(other.overlaps(each) for other in found.epochs.get(channel_id, [])):
            epoch = replace(epoch, no_response="different responses are given for the same dates")
        if each.site:
            sites = [station.site for station in stations if station.overlaps(each)] or [one.site for one in stations]
            epoch = _with_own_coordinates(epoch, each.site, sites)
            if (km := min((roughly_apart_km(each.site, site) for site in sites), default=0)) > _FARTHEST_SENSOR_KM:
                text = f"the sensor is {km:.0f} km from its station, and its own place is used"
                found.remarks.append(Remark(channel_id, text, is_of_place=True).during(each.span))
        found.channels.setdefault(channel_id, []).append(epoch)


def _with_own_coordinates(epoch: ChannelEpoch, sensor: Site, stations: list[Site]) -> ChannelEpoch:
    """Those that are the station's are left out, so that a correction to the station applies to its sensors too."""
    if any((each.latitude, each.longitude) != (sensor.latitude, sensor.longitude) for each in stations):
        epoch = replace(epoch, latitude=sensor.latitude, longitude=sensor.longitude)
    if epoch.depth_m or any(each.elevation_m != sensor.elevation_m for each in stations):
        epoch = replace(epoch, elevation_m=sensor.elevation_m)
    return epoch
