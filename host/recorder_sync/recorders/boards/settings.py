"""Designs a board's configuration from its [[recorder]] entry in the network file, and compares two of them."""

import json
import time

from recorder_shared import hardware
from recorder_shared.config import MAX_MEMORY_BYTES, SETTINGS, Config, ConfigError, most_pre_event_hops
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.fields import Fields
from recorder_sync.files.tables.header import quoted
from recorder_sync.instrument.alarm import AlarmSetup, clipping_share, misfit_remark
from recorder_sync.instrument.channel_codes import board_channels, component
from recorder_sync.instrument.decimation import decimation_stages_q18, decimation_taps_q18
from recorder_sync.instrument.setup import ChannelSetup, Description, Setup, design_setup
from recorder_sync.magnitude.method import choose_method
from recorder_sync.network.folder import Network
from recorder_sync.recorders.boards.results import SettingChange, SettingValue

_DEFAULT_RATE_HZ = 250
_PRE_EVENT_SAMPLES = 7500  # by default, of all channels together: 10 s of three at 250 Hz
_BESIDE_AN_ALARM_SAMPLES = 6000  # where the heap has no other room for the alarm's code


def station_channels(network: Network, station: str) -> list[str]:
    """Returns the ids of a station's channels that have an instrument today, the vertical first."""
    now_ns = time.time_ns()
    found = [
        channel_id
        for channel_id in network.file.epochs
        if station in (channel_id.split(".")[1], channel_id.rsplit(".", 2)[0])
        and network.file.epoch(channel_id, now_ns)
    ]
    if not found:
        hint = f"; its stations are {quoted(list(network.file.stations))}" if network.file.stations else ""
        raise RecorderSyncError(f"the network file has no [[instrument]] for {station} that covers today{hint}")
    if not (channels := board_channels(found)):
        raise RecorderSyncError(f"{station} has {', '.join(found)}; list a board's `channels` in its [[recorder]]")
    return channels


def board_setup(network: Network, entry: Fields) -> Setup:
    """Returns the configuration for a [[recorder]] entry. Raises RecorderSyncError if no board could run it."""
    description = _description(network, entry)
    rate_hz = _whole(entry, "rate_hz", _DEFAULT_RATE_HZ)
    if rate_hz not in hardware.RATES_HZ:
        raise entry.error("'rate_hz' must be one of " + ", ".join(map(str, hardware.RATES_HZ)))
    pins, trigger = entry.table("pins"), entry.table("trigger")
    pins.allow(*hardware.PINS, "alarm")
    trigger.allow(*SETTINGS)
    table = {
        "gain": _whole(entry, "gain", 1),
        "card": entry.flag("card", True),
        "gps_baud": _whole(entry, "gps_baud", 9600),
        "uart_baud": _whole(entry, "uart_baud", 115_200),
        "supply_ratio_milli": round(1000 * entry.number("supply_ratio", 0, 100, 0)),
        "pins": {name: _whole(pins, name, default) for name, (default, _) in hardware.PINS.items()},
        "taps_q18": decimation_taps_q18(rate_hz),
    }
    if stages_q18 := decimation_stages_q18(rate_hz):
        table["stages_q18"] = stages_q18
    if description.alarm:
        table["alarm_pin"] = _whole(pins, "alarm", hardware.ALARM_PIN)
    if "clock_mhz" in entry:
        table["clock_mhz"] = _whole(entry, "clock_mhz", 0, hardware.MOST_CLOCK_MHZ)
    if 0 < entry.number("supply_ratio", 0, 100, 0) < 1:
        raise entry.error("'supply_ratio' is the battery's voltage over the pin's, so it must be at least 1")
    if "gain" not in entry and (gain := _other_gain(network, description, 1)) in hardware.GAINS:
        raise entry.error(
            f"the instruments of {description.station_id} have a gain of {gain:g}, but the board's is 1 by default. Put"
            f" gain = {gain:g} in its [[recorder]], or gain = 1 if an amplifier of your own gives that gain"
        )
    settings = network.file.trigger | {name: trigger.number(name, *SETTINGS[name][1:]) for name in trigger}
    method = choose_method(network)
    terms = method.duration_scale.board_terms(description.station_id)

    def design(pre_event_s: float) -> Setup:
        chosen = {"pre_event_s": pre_event_s} | settings
        return design_setup(description, rate_hz * 10**6, chosen, method.scale.damping, terms, table)

    try:
        hardware.check(table, rate_hz * 10**6)
        return design(_default_pre_event_s(design(0).config))
    except (ConfigError, RecorderSyncError) as error:
        raise entry.error(str(error)) from None


def _other_gain(network: Network, description: Description, adc_gain: object) -> float | None:
    """Returns the `gain` of a channel's [[instrument]], if it has one that is not the ADC's."""
    for index, channel in enumerate(description.channels):
        assert channel.epoch
        keys = network.file.metadata.typed[description.channel_id(index), channel.epoch.start_ns]
        if "counts_per_v" in keys and keys.get("gain", 1) != adc_gain:
            return float(keys.get("gain", 1))
    return None


def warn_of_setup(network: Network, setup: Setup, reporter: Reporter) -> None:
    """Warns of whatever a board would take, but is probably not what was meant."""
    _warn_of_other_gain(network, setup, reporter)
    _warn_of_alarm(setup, reporter)


def _warn_of_alarm(setup: Setup, reporter: Reporter) -> None:
    description = setup.description
    responses = [channel.epoch.response for channel in description.channels if channel.epoch]
    for remark in filter(None, (misfit_remark(each, setup.rate_hz) for each in responses if description.alarm)):
        reporter.warn(f"{description.station_id}: {remark}")
    for level in description.alarm.levels if description.alarm else ():
        if (share := max(clipping_share(level, each, setup.config.clip_counts) for each in responses)) < 1:
            reporter.warn(
                f"{description.station_id} clips at about {100 * share:.2g}% of the level '{level.name}', so it may"
                " only be able to say that this may have been exceeded. That switches no relay, unless"
                " relay_when_clipped is set; an accelerometer or a lower gain would reach the level"
            )


def _warn_of_other_gain(network: Network, setup: Setup, reporter: Reporter) -> None:
    adc_gain = summarise(setup)["gain"]
    if gain := _other_gain(network, setup.description, adc_gain):
        reporter.warn(
            f"{setup.description.station_id}: its instruments have a gain of {gain:g} and its board of {adc_gain};"
            " unless an amplifier of your own makes up the difference, every magnitude will be wrong"
        )


def _default_pre_event_s(config: Config) -> float:
    """Returns the usual pre-event time, or that of half as many samples if the other settings leave too little memory.

    It is never less, since a record with little noise before it is worse than a refusal.
    """
    rate_hz = config.rate_microhz / 1e6
    is_tight = config.most_memory_bytes < MAX_MEMORY_BYTES
    samples_s = (_BESIDE_AN_ALARM_SAMPLES if is_tight else _PRE_EVENT_SAMPLES) / config.channels / rate_hz
    usual_s, half_s = (min(time_s, SETTINGS["pre_event_s"][0]) for time_s in (samples_s, samples_s / 2))
    return usual_s if config.hops(usual_s) <= most_pre_event_hops(config) else half_s


def _whole(fields: Fields, key: str, default: int, most: float = 10**7) -> int:
    if (value := fields.number(key, 0, most, default)) != int(value):
        raise fields.error(f"'{key}' is {value}, but must be a whole number")
    return int(value)


def _description(network: Network, entry: Fields) -> Description:
    ids = entry.values().get("channels")
    if not (
        isinstance(ids, list)
        and all(isinstance(each, str) and each.count(".") == 3 for each in ids)
        and 1 <= len(ids) == len(set(ids)) <= 3
        and len({each.rpartition(".")[0] for each in ids}) == 1
    ):
        raise entry.error("'channels' must list one to three of one station, such as [\"XX.DAM..EHZ\"]")
    channels = []
    for channel_id in ids:
        if not (epoch := network.file.epoch(channel_id, time.time_ns())):
            raise entry.error(f"{channel_id} has no [[instrument]] that covers today")
        channels.append(ChannelSetup(channel_id.rpartition(".")[2], component(channel_id) == "Z", epoch))
    code, station, location, _ = ids[0].split(".")
    site = network.file.places(time.time_ns()).of(f"{code}.{station}", ids[0].split(".", 2)[2])
    has_coil, alarm = entry.flag("coil", False), network.file.alarm_setup(f"{code}.{station}", entry)
    return Description(code, station, location, site, tuple(channels), has_coil=has_coil, alarm=alarm)


def summarise(setup: Setup) -> dict[str, SettingValue]:
    """Returns the settings that people chose, under the network file's names, without what was derived from them."""
    document, description = json.loads(setup.data), setup.description
    chosen: dict[str, SettingValue] = {
        "channels": [description.channel_id(index) for index in range(len(description.channels))],
        "rate_hz": setup.rate_hz,
        "coil": description.has_coil,
    }
    if table := document.get("hardware"):
        try:
            hardware.check(table, setup.config.rate_microhz)
        except ConfigError as error:
            raise RecorderSyncError(f"the board's configuration: {error}") from None
        chosen |= {name: table[name] for name in ("gain", "card", "gps_baud", "uart_baud")}
        if "clock_mhz" in table:
            chosen["clock_mhz"] = table["clock_mhz"]
        chosen["supply_ratio"] = table["supply_ratio_milli"] / 1000
        chosen |= {f"pins.{name}": pin for name, pin in table["pins"].items()}
        if "alarm_pin" in table:
            chosen["pins.alarm"] = table["alarm_pin"]
    if description.alarm:
        chosen |= _alarm_settings(description.alarm)
    chosen |= {f"trigger.{name}": value for name, value in document["settings"].items()}
    for channel in description.channels:
        chosen[f"instrument.{channel.code}"] = channel.epoch.dates() if channel.epoch else None
    return chosen


def _alarm_settings(alarm: AlarmSetup) -> dict[str, SettingValue]:
    sizes = {
        f"level.{each.facility}.{each.name}": f"{each.pga_g:g} g" if each.pga_g else f"{each.pgv_mm_s:g} mm/s"
        for each in alarm.levels
    }
    return {
        **sizes,
        "alarm.votes": alarm.votes,
        "alarm.hold_s": alarm.hold_s,
        "alarm.relay": [each.name for each in alarm.levels if each.switches_relay],
        "alarm.relay_when_clipped": alarm.relay_when_clipped,
    }


def differences(old: Setup, new: Setup) -> tuple[SettingChange, ...]:
    """Returns the settings that differ. If only something else does, one change gives the two configurations' ids."""
    before, after = summarise(old), summarise(new)
    found = tuple(
        SettingChange(name=name, from_=before.get(name), to=after.get(name))
        for name in before | after
        if before.get(name) != after.get(name)
    )
    if found or old.data == new.data:
        return found
    return (SettingChange(name="responses, place or scale", from_=f"{old.config.id:08x}", to=f"{new.config.id:08x}"),)


def check_gain(old: Setup, new: Setup) -> None:
    """Raises RecorderSyncError if the converter's gain would change while a channel's response stays the same.

    A response includes that gain, so a new gain under the old response would shift every magnitude.
    """
    was, gain = summarise(old).get("gain"), summarise(new)["gain"]
    for before, after in zip(old.description.channels, new.description.channels, strict=False):
        if was not in (None, gain) and before.epoch and after.epoch and before.epoch.response == after.epoch.response:
            raise RecorderSyncError(
                f"the gain would go from {was} to {gain}, but the response of {after.code} is as before;"
                " give it an [[instrument]] with the new sensitivity from today"
            )
