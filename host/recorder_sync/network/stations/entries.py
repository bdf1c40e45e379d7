"""The model as the [[station]], [[channel]] and [[instrument]] entries of a network file."""

from recorder_sync.base.dated import AnyDated
from recorder_sync.files.fields import Fields, TomlTable
from recorder_sync.instrument import plausibility
from recorder_sync.instrument.response import EPOCH_KEYS, Epoch
from recorder_sync.instrument.setup import ELEVATION_M, Site
from recorder_sync.network.stations.model import DEPTH_M, ChannelEpoch, Metadata, StationEpoch

_STATION_KEYS = ("id", "name", "start", "end", "latitude", "longitude", "elevation_m")
_CHANNEL_LIMITS = {
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "elevation_m": ELEVATION_M,
    "depth_m": DEPTH_M,
    "azimuth_deg": (-360, 360),
    "dip_deg": (-90, 90),
    "rate_hz": (-1e7, 1e7),  # SEED writes a period as a negative rate
}
_RESPONSE_KEYS = set(EPOCH_KEYS) - {"start", "end", "note", "pulse_m_s2", "reversed"}
_CHANNEL_ID = "NETWORK.STATION.LOCATION.CHANNEL"


def read_entries(fields: Fields) -> Metadata:
    """Reads and checks a network file's entries. Unlike an inventory's, its epochs may not overlap."""
    found = Metadata()
    for entry in fields.tables("station"):
        entry.allow(*_STATION_KEYS, "log_s", "probation", "use_for_ml")
        station_id = _dotted_id(entry, "id", "NETWORK.STATION")
        epoch = StationEpoch(Site.from_table(entry), entry.text("name", ""), *map(entry.time_ns, ("start", "end")))
        if any(epoch.overlaps(other) for other in found.stations.get(station_id, [])):
            raise entry.error(f"{station_id} is listed twice; if it has moved, give its entries an `end` and a `start`")
        _add(found.stations, station_id, epoch, entry)
        if not entry.flag("use_for_ml", True):
            found.not_for_ml.add(station_id)
    for entry in fields.tables("channel"):
        entry.allow("id", "start", "end", *_CHANNEL_LIMITS, "no_response")
        _add(found.channels, _dotted_id(entry, "id", _CHANNEL_ID), read_channel(entry), entry)
    for entry in fields.tables("instrument"):
        entry.allow("channel", *EPOCH_KEYS)
        channel_id = _dotted_id(entry, "channel", _CHANNEL_ID)
        _add(found.epochs, channel_id, instrument := read_instrument(entry, channel_id), entry)
        typed = {key: value for key, value in entry.values().items() if key in _RESPONSE_KEYS}
        found.typed[channel_id, instrument.start_ns] = typed | (
            {"motion": "acceleration"} if instrument.response.motion == "acceleration" else {}
        )
    return found


def read_channel(entry: Fields) -> ChannelEpoch:
    numbers = {key: entry.number(key, *limits) for key, limits in _CHANNEL_LIMITS.items() if key in entry}
    if ("latitude" in numbers) != ("longitude" in numbers):
        raise entry.error("give both latitude and longitude, or neither")
    return ChannelEpoch(
        start_ns=entry.time_ns("start"),
        end_ns=entry.time_ns("end"),
        no_response=entry.text("no_response", ""),
        **numbers,
    )


def read_instrument(entry: Fields, channel_id: str) -> Epoch:
    """An entry that gives a bare sensitivity on an accelerometer's channel is for an accelerometer."""
    is_bare = "sensitivity" in entry and not any(key in entry for key in ("natural_hz", "poles", "zeros", "polynomial"))
    return Epoch.from_table(
        entry, plausibility.usual_motion(channel_id, entry.number("sensitivity")) if is_bare else "velocity"
    )


def station_table(station_id: str, epoch: StationEpoch) -> TomlTable:
    return {"id": station_id} | ({"name": epoch.name} if epoch.name else {}) | epoch.dates_table() | vars(epoch.site)


def channel_table(channel_id: str, epoch: ChannelEpoch) -> TomlTable:
    stated = {
        key: value
        for key in (*_CHANNEL_LIMITS, "no_response")
        if (value := getattr(epoch, key)) != getattr(ChannelEpoch, key)
    }
    return {"id": channel_id} | epoch.dates_table() | stated


def _add(epochs: dict[str, list[AnyDated]], name: str, epoch: AnyDated, entry: Fields) -> None:
    if epoch.span.start_ns >= epoch.span.end_ns:
        raise entry.error(f"the epoch {epoch.dates()} ends before it starts")
    for other in epochs.setdefault(name, []):
        if other.overlaps(epoch):
            raise entry.error(f"{name} has overlapping epochs: {other.dates()}, and {epoch.dates()}")
    epochs[name] = sorted([*epochs[name], epoch], key=lambda each: each.span)


def _dotted_id(fields: Fields, key: str, example: str) -> str:
    value = fields.text(key)
    if value.count(".") != example.count("."):
        raise fields.error(f"'{key}' is '{value}', but must have the form {example}")
    return value
