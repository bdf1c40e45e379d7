"""Designs the configuration that a board runs with, and reads one back from a board."""

import json
import math
from binascii import crc32
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from recorder_shared import config as board_config
from recorder_shared.config import Config, ConfigError
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.fields import Fields
from recorder_sync.instrument import design
from recorder_sync.instrument.alarm import AlarmSetup, design_alarm
from recorder_sync.instrument.response import Epoch, Response

ELEVATION_M = (-15000, 9000)

_UNKNOWN_RESPONSE = Response("velocity", 1e9)  # the board needs some filter; its peak is not reported
_PRE_EVENT_FRAMES = 2500  # the defaults shrink to these at high rates, to fit the heap
_SEARCH_FRAMES = 750


@dataclass(frozen=True)
class Site:
    """Where a sensor stands, in degrees and in metres above sea level."""

    latitude: float
    longitude: float
    elevation_m: float = 0.0

    @classmethod
    def from_table(cls, fields: Fields) -> "Site":
        return cls(
            fields.number("latitude", -90, 90),
            fields.number("longitude", -180, 360),
            fields.number("elevation_m", *ELEVATION_M, 0),
        )


@dataclass(frozen=True)
class ChannelSetup:
    """One channel of a recorder, as its configuration describes it."""

    code: str
    vertical: bool
    epoch: Epoch | None  # what the Wood-Anderson filter was designed for
    nm_per_count: float = 0.0


@dataclass(frozen=True)
class Description:
    """What a recorder tells a host that has never met it: its station, place and channels.

    The recorder's samples are the sensor's counts divided by 2**count_shift.
    """

    network: str
    station: str
    location: str
    site: Site | None
    channels: tuple[ChannelSetup, ...]
    count_shift: int = 0
    has_coil: bool = False
    alarm: AlarmSetup | None = None

    @property
    def station_id(self) -> str:
        return f"{self.network}.{self.station}"

    def channel_id(self, index: int) -> str:
        return f"{self.station_id}.{self.location}.{self.channels[index].code}"


@dataclass(frozen=True)
class Setup:
    """A board's configuration: its bytes, the settings that the firmware reads, and the part that is for hosts."""

    data: bytes
    config: Config
    description: Description

    @property
    def rate_hz(self) -> float:
        return self.config.rate_microhz / 1e6

    @cached_property
    def settings(self) -> Mapping[str, float]:
        """The trigger settings, by their names in the network file."""
        return dict(json.loads(self.data)["settings"])

    @property
    def band_hz(self) -> tuple[float, float]:
        """The trigger's pass band."""
        return self.settings["band_low_hz"], self.settings["band_high_hz"]


def default_settings(rate_hz: float) -> dict[str, float]:
    """Returns the default trigger settings, with those lowered that would not suit this sample rate."""
    settings = {name: limits[0] for name, limits in board_config.SETTINGS.items()}
    for name, most in (
        ("band_high_hz", 0.4 * rate_hz),
        ("pre_event_s", _PRE_EVENT_FRAMES / rate_hz),
        ("onset_search_s", _SEARCH_FRAMES / rate_hz),
    ):
        settings[name] = min(settings[name], round(most, 3))
    return settings


def design_setup(
    description: Description,
    rate_microhz: int,
    chosen: Mapping[str, float],
    wa_damping: float,
    duration_terms: tuple[float, float, float],
    hardware: Mapping[str, object] | None = None,
) -> Setup:
    """Designs the filters for these channels, and returns the whole configuration.

    `chosen` overrides default trigger settings. Raises RecorderSyncError for whatever a board would refuse.
    """
    rate_hz = rate_microhz / 1e6
    settings = default_settings(rate_hz) | dict(chosen)
    try:
        board_config.check_settings(settings, rate_hz)
    except ConfigError as error:
        raise RecorderSyncError(str(error)) from None
    filters = [
        design.wood_anderson(channel.epoch.response if channel.epoch else _UNKNOWN_RESPONSE, wa_damping, rate_hz)
        for channel in description.channels
    ]
    channels = tuple(
        replace(channel, nm_per_count=each.nm_per_count)
        for channel, each in zip(description.channels, filters, strict=True)
    )
    band_pass_q14, band_gain_q15 = design.band_pass(settings["band_low_hz"], settings["band_high_hz"], rate_hz)
    hop_s = board_config.hop_frames(rate_microhz) / rate_hz
    responses = [channel.epoch.response if channel.epoch else None for channel in channels]
    designed = description.alarm and design_alarm(
        description.alarm, responses, rate_hz, description.count_shift, settings["full_scale_counts"]
    )
    alarm, alarm_table = designed or (None, None)
    document = {
        "format_version": board_config.VERSION,
        "rate_microhz": rate_microhz,
        "settings": {name: float(value) for name, value in settings.items()},
        "vertical": next((index for index, channel in enumerate(channels) if channel.vertical), 0),
        "band_pass_q14": band_pass_q14,
        "band_gain_q15": band_gain_q15,
        **{f"{name}_weight": design.average_weight(settings[f"{name}_s"], hop_s) for name in ("sta", "lta", "coda")},
        "wa_damping_milli": round(wa_damping * 1000),
        "wood_anderson_q15": [each.coefficients_q15 for each in filters],
        "duration_magnitude": duration_terms,
        "pulse": _pulse(description, rate_microhz, settings["pulse_step_s"]) if description.has_coil else None,
        **({"alarm": alarm_table} if alarm else {}),
        **({"hardware": hardware} if hardware else {}),
        "description": _description_table(replace(description, channels=channels, alarm=alarm)),
    }
    return read_setup(json.dumps(document, separators=(",", ":")).encode())


def _pulse(description: Description, rate_microhz: int, chosen_step_s: float) -> list[int]:
    """Returns the length of a pulse's step in hops, the frames in a bin, and the checksum that names its baseline."""
    responses = [channel.epoch.response for channel in description.channels if channel.epoch]
    step_s, bin_frames = design.pulse_timing(responses, rate_microhz / 1e6)
    step_hops = math.ceil(round((chosen_step_s or step_s) * rate_microhz / 1e6) / board_config.hop_frames(rate_microhz))
    # A baseline outlasts a change of trigger settings, but not one of sensors or of the pulse's shape.
    sensors = [(each.code, each.epoch and Epoch(each.epoch.response).to_table()) for each in description.channels]
    return [step_hops, bin_frames, crc32(json.dumps([sensors, rate_microhz, step_hops, bin_frames]).encode())]


def read_setup(data: bytes) -> Setup:
    """Reads a configuration's bytes. Raises RecorderSyncError if a board or a host could not use them."""
    try:
        config = Config(data)
    except ConfigError as error:
        raise RecorderSyncError(str(error)) from None
    fields = Fields(json.loads(data), "the configuration").table("description")
    channels = tuple(
        ChannelSetup(
            _code(channel, "code"),
            channel.flag("vertical", False),
            Epoch.from_table(channel.table("response")) if "response" in channel else None,
            channel.number("nm_per_count", 0),
        )
        for channel in fields.tables("channels")
    )
    if len({channel.code for channel in channels}) != len(channels) or len(channels) != config.channels:
        raise fields.error(f"must name {config.channels} different channels")
    description = Description(
        _code(fields, "network"),
        _code(fields, "station"),
        _code(fields, "location"),
        Site.from_table(fields.table("site")) if "site" in fields else None,
        channels,
        int(fields.number("count_shift", -100, 100, 0)),
        has_coil=bool(config.pulse_step_hops),
        alarm=AlarmSetup.from_table(fields.table("alarm")) if config.alarm else None,
    )
    return Setup(data, config, description)


def _code(fields: Fields, key: str) -> str:
    code = fields.text(key)
    if len(code) > 16 or not (code.isascii() and code.isprintable()) or "." in code:
        raise fields.error(f"the {key} {code!r} must be at most 16 plain characters, without a point")
    return code


def _description_table(description: Description) -> dict[str, Any]:
    return {
        "network": description.network,
        "station": description.station,
        "location": description.location,
        "site": vars(description.site) if description.site else None,
        "count_shift": description.count_shift,
        "channels": [
            {
                "code": channel.code,
                "vertical": channel.vertical,
                "response": channel.epoch.to_table() if channel.epoch else None,
                "nm_per_count": channel.nm_per_count,
            }
            for channel in description.channels
        ],
        **({"alarm": description.alarm.to_table()} if description.alarm else {}),
    }
