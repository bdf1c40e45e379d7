"""Makes the model from an ObsPy Inventory: StationXML, dataless SEED, RESP, FDSN text or SeisComP's XML."""

import math
import re
from collections import Counter
from dataclasses import replace
from typing import Any

from recorder_shared.config import MIN_RATE_HZ
from recorder_sync.base import times
from recorder_sync.base.dated import ALWAYS, AnyDated, uncovered
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.fields import Fields
from recorder_sync.instrument import plausibility
from recorder_sync.instrument.response import Epoch, Response
from recorder_sync.instrument.setup import ELEVATION_M, Site
from recorder_sync.instrument.stages import reduce_response
from recorder_sync.network.stations.listings import ListedChannel, Listings
from recorder_sync.network.stations.model import DEPTH_M, ChannelEpoch, Metadata, Remark, StationEpoch
from recorder_sync.network.stations.wanted import Wanted

_USUAL_RATE_HZ = 100.0
_NOTABLE_DEPTH_M = 20


def from_inventory(inventory: Any, wanted: Wanted) -> Metadata:
    stations = [(f"{network.code}.{each.code}", each) for network in inventory for each in network]
    reader, entries = _Reader(inventory, wanted), Counter(station_id for station_id, _ in stations)
    for station_id, station in stations:
        if wanted.has(station.code):
            reader.add(station_id, station, has_other_epochs=entries[station_id] > 1)
    return reader.listings.settled()


class _Reader:
    def __init__(self, inventory: Any, wanted: Wanted) -> None:
        self.listings, self._wanted = Listings(), wanted
        self._is_seed = "xseed" in (inventory.source or "")
        self._is_fdsn_text = inventory.source is None

    def add(self, station_id: str, station: Any, has_other_epochs: bool) -> None:
        site, name = self._station_site(station_id, station), (station.site and station.site.name) or ""
        if site and self._is_fdsn_text and station.channels:
            self.listings.stations[station_id] += self._places_of_channels(station_id, station)
        elif site and (
            epoch := self._dated(station_id, StationEpoch(site, "" if name == station.code else name), station)
        ):
            self.listings.stations[station_id].append(epoch)
        for channel in station:
            channel_id = f"{station_id}.{'' if channel.location_code == '--' else channel.location_code}.{channel.code}"
            listed = self._channel(channel_id, channel, site)
            if self._wanted.responses:
                listed = _with_response(listed, channel, station.code.upper() not in self._wanted.not_in_counts)
            if dated := self._dated(channel_id, listed, channel, station if has_other_epochs else channel):
                self.listings.channels[channel_id].append(dated)

    def _places_of_channels(self, station_id: str, station: Any) -> list[StationEpoch]:
        """FDSN text of channels has no stations, so a station is taken to be above its first channel of each period."""
        epochs: list[StationEpoch] = []
        for channel in station:
            site = self._station_site(station_id, channel, above_m=float(channel.depth or 0))
            if site and (epoch := self._dated(station_id, StationEpoch(site), channel)):
                epochs += uncovered(epoch, epochs)
        return epochs if len({each.site for each in epochs}) > 1 else [each.during(ALWAYS) for each in epochs[:1]]

    def _dated(self, subject_id: str, epoch: AnyDated, entry: Any, parent: Any = None) -> AnyDated | None:
        """Gives the epoch the entry's dates, or else its parent's. SEED ends an open epoch in a year such as 2599."""
        moments = (getattr(entry, key) or getattr(parent, key, None) for key in ("start_date", "end_date"))
        start_ns, end_ns = (each.ns if each is not None and times.is_storable(each.ns) else None for each in moments)
        dates = Remark(subject_id, "", start_ns, end_ns)
        if dates.span.start_ns < dates.span.end_ns:
            return epoch.during(dates.span)
        self.listings.remarks.append(Remark(subject_id, f"the epoch {dates.dates()} has no length, and is left out"))
        return None

    def _remark_on_place(self, subject_id: str, text: str) -> None:
        self.listings.remarks.append(Remark(subject_id, text, is_of_place=True))

    def _station_site(self, station_id: str, station: Any, above_m: float = 0) -> Site | None:
        if self._is_seed and station.latitude == station.longitude == 0:
            return None  # RESP has no coordinates, and ObsPy fills in zeros
        elevation_m = float(station.elevation) + above_m
        if not ELEVATION_M[0] <= elevation_m <= ELEVATION_M[1]:
            self._remark_on_place(station_id, f"an elevation of {elevation_m:g} m is a placeholder; 0 is used")
            elevation_m = 0.0
        return Site(float(station.latitude), float(station.longitude), elevation_m)

    def _channel(self, channel_id: str, channel: Any, station: Site | None) -> ListedChannel:
        azimuth_deg, dip_deg = (None if each is None else float(each) for each in (channel.azimuth, channel.dip))
        if _has_negative_gain(channel):  # a response holds only sizes, so the sensor is taken to point the other way
            dip_deg = -90.0 if dip_deg is None and channel.code.endswith("Z") else dip_deg
            azimuth_deg = azimuth_deg if azimuth_deg is None or abs(dip_deg or 0) == 90 else (azimuth_deg + 180) % 360
            dip_deg = dip_deg and -dip_deg
        details = ChannelEpoch(
            azimuth_deg=azimuth_deg, dip_deg=dip_deg, rate_hz=float(channel.sample_rate or 0) or None
        )
        if not station:
            return ListedChannel(None, details)
        if not DEPTH_M[0] <= (depth_m := float(channel.depth or 0)) <= DEPTH_M[1]:
            self._remark_on_place(channel_id, f"a depth of {depth_m:g} m is a placeholder; 0 is used")
            depth_m = 0.0
        site = Site(float(channel.latitude), float(channel.longitude), float(channel.elevation))
        if site.latitude == site.longitude == 0:
            site = replace(station, elevation_m=site.elevation_m)
        is_unset = not ELEVATION_M[0] <= site.elevation_m <= ELEVATION_M[1] or (site.elevation_m == depth_m == 0)
        # A channel's elevation should be its sensor's, but many inventories repeat the ground's.
        if is_unset or (site.elevation_m == station.elevation_m and not self._is_fdsn_text):
            site = replace(site, elevation_m=self._sensor_elevation_m(channel_id, station.elevation_m, depth_m))
        return ListedChannel(site, replace(details, depth_m=depth_m))

    def _sensor_elevation_m(self, channel_id: str, elevation_m: float, depth_m: float) -> float:
        """The one elevation is the ground's, unless it lies below sea level by most of the depth."""
        is_the_sensors = depth_m / 2 < -elevation_m <= depth_m
        if depth_m >= _NOTABLE_DEPTH_M:
            meaning = "is taken as the sensor's own" if is_the_sensors else "the sensor is its depth below that"
            self._remark_on_place(channel_id, f"the elevation is the same as the station's, and {meaning}")
        return elevation_m if is_the_sensors else round(elevation_m - depth_m, 3)


def _has_negative_gain(channel: Any) -> bool:
    if not (response := channel.response):
        return False
    if response.instrument_sensitivity and response.instrument_sensitivity.value:
        return bool(response.instrument_sensitivity.value < 0)
    return bool(math.prod(stage.stage_gain or 1 for stage in response.response_stages) < 0)


def _with_response(listed: ListedChannel, channel: Any, in_counts: bool) -> ListedChannel:
    try:
        response, remarks = _checked_response(channel, in_counts)
    except (ValueError, RecorderSyncError) as error:
        return replace(listed, details=replace(listed.details, no_response=str(error)))
    return replace(listed, response=response, remarks=tuple(remarks))


def _checked_response(channel: Any, in_counts: bool) -> tuple[Response, list[str]]:
    rate_hz = max(float(channel.sample_rate or _USUAL_RATE_HZ), MIN_RATE_HZ)
    response, remarks = reduce_response(channel.response, rate_hz, in_counts)
    Epoch.from_table(Fields(Epoch(response).to_table(), "its response is implausible"))
    if in_counts and (problem := plausibility.doubt_about_gain(response)):
        raise ValueError(problem)
    if in_counts and (remark := plausibility.check_against_code(response, channel.code)):
        remarks.append(remark)
    if not response.poles and not response.zeros:
        is_short_period = response.motion == "velocity" and re.fullmatch("[GDES][HLP].", channel.code)
        caution = ", which may be far out for a short-period sensor" if is_short_period else ""
        remarks.append(f"only a sensitivity is given, so the response is taken as flat{caution}")
    return response, remarks
