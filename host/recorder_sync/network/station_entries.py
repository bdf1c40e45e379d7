"""Turns an inventory or a spreadsheet of stations into the entries of a new network file."""

import math
import re
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import obspy

from recorder_shared.config import MIN_RATE_HZ
from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.fields import Fields
from recorder_sync.files.places import NETWORK, STATION, site_columns
from recorder_sync.files.seismic import read_with_obspy
from recorder_sync.files.station_lists import DATE_COLUMNS, table_keys
from recorder_sync.files.tables.columns import HERTZ, PLAIN, Column, TableOptions
from recorder_sync.files.tables.read import Table
from recorder_sync.files.tables.sniff import table_or_else
from recorder_sync.instrument.inventory import Inventory
from recorder_sync.instrument.response import Epoch
from recorder_sync.instrument.setup import Site
from recorder_sync.network.board_channels import board_channels
from recorder_sync.network.file import entry_text

_RESPONSE = (
    Column("sensitivity", ("counts per m s", "counts m s"), {**PLAIN, "countsms": 1.0}),
    Column("transducer_v_m_s", ("transducer", "generator constant"), {**PLAIN, "vms": 1.0}),
    Column("gain", ("amplifier gain",), PLAIN),
    Column("counts_per_v", ("counts per volt",), PLAIN),
    Column("natural_hz", ("natural frequency", "natural", "f0"), HERTZ),
    Column("damping", (), PLAIN),
)
_COLUMNS = (
    *(replace(STATION, vague_words=("code", "name", "id")), NETWORK),
    *site_columns(in_station_list=True),
    *DATE_COLUMNS,
    Column("location", ("location code", "loc")),
    Column("channels", ("channel", "components", "component")),
    Column("serial", ("serial number", "recorder")),
    Column("url", ("port", "address")),
    *_RESPONSE,
)
_DEFAULT_NETWORK, _DEFAULT_CHANNELS = "XX", "EHZ EHN EHE"


@dataclass(frozen=True)
class _Row:
    """What one row of a sheet says about a recorder."""

    place: str
    station_id: str
    channel_ids: list[str]
    serial: str
    url: str
    has_ended: bool


def entries_from(stations: Path | obspy.Inventory, options: TableOptions, reporter: Reporter) -> str:
    """Returns the [[station]], [[instrument]] and [[recorder]] entries, as TOML, for an inventory or a file."""
    if isinstance(stations, obspy.Inventory):
        name, found = "the inventory", stations
    else:
        read_inventory = partial(read_with_obspy, obspy.read_inventory, stations, "stations", reporter)
        name, found = str(stations), table_or_else(stations, _COLUMNS, reporter, options, read_inventory)
    text = "".join(_from_table(found, reporter) if isinstance(found, Table) else _from_inventory(found, name, reporter))
    if not text:
        raise RecorderSyncError(f"{name}: holds no station")
    return text


def _from_table(table: Table, reporter: Reporter) -> Iterator[str]:
    """Yields each entry's text. A station may have several rows, one for each channel or epoch."""
    keys = table_keys(table)
    table.require("station_latitude", "station_longitude")
    if table.unused:
        reporter.warn(f"{table.place}: these columns are not used: {', '.join(table.unused)}")
    sites: dict[str, Site] = {}
    epochs: dict[str, list[Epoch]] = {}
    rows: list[_Row] = []
    for row, (network, station, _, start_ns, end_ns) in enumerate(keys):
        place, station_id = f"{table.place}, line {table.lines[row]}", f"{network or _DEFAULT_NETWORK}.{station}"
        location, channels, serial, url = (table.text(name)[row] for name in ("location", "channels", "serial", "url"))
        if not station or station_id.count(".") != 1 or not station_id.isprintable():
            raise RecorderSyncError(f"{place}: the station is '{station}', but must be a code such as DAM or XX.DAM")
        numbers = {
            name.removeprefix("station_"): value
            for name in ("station_latitude", "station_longitude", "elevation_m", *(each.name for each in _RESPONSE))
            if not math.isnan(value := float(table.number(name)[row]))
        }
        site = Site.from_table(Fields(numbers, place))
        if station_id not in sites:
            yield entry_text("station", {"id": station_id} | vars(sites.setdefault(station_id, site)))
        elif sites[station_id] != site:
            raise RecorderSyncError(f"{place}: {station_id} has another place on an earlier line")
        codes = (channels or _DEFAULT_CHANNELS).replace(",", " ").upper().split()
        channel_ids = [f"{station_id}.{location}.{code}" for code in codes]
        if response := {each.name: numbers[each.name] for each in _RESPONSE if each.name in numbers}:
            dates = {key: times.iso(ns) for key, ns in (("start", start_ns), ("end", end_ns)) if ns is not None}
            epoch = Epoch.from_table(Fields(dates | response, place))
            for channel_id in channel_ids:
                if any(epoch.overlaps(other) for other in epochs.setdefault(channel_id, [])):
                    raise RecorderSyncError(
                        f"{place}: {channel_id} has an instrument for these dates on an earlier line"
                    )
                epochs[channel_id].append(epoch)
                yield entry_text("instrument", {"channel": channel_id} | dates | response)
        if url and not serial:
            reporter.warn(f"{place}: a recorder without a serial is not listed; `pull {url}` adds it")
        if re.fullmatch("[0-9A-F]{16}", serial):  # as USB shows a Pico's, which itself uses small letters
            serial = serial.lower()
        rows.append(_Row(place, station_id, channel_ids, serial, url, end_ns is not None and end_ns <= time.time_ns()))
    for serial in dict.fromkeys(each.serial for each in rows if each.serial):
        yield _recorder_entry(serial, rows, reporter)


def _recorder_entry(serial: str, rows: Sequence[_Row], reporter: Reporter) -> str:
    """Returns a recorder's entry, with the channels that the sheet gives it today."""
    named = [row for row in rows if row.serial == serial]
    own = [row for row in named if not row.has_ended]
    if elsewhere := next((row for row in own if row.station_id != own[0].station_id), None):
        raise RecorderSyncError(f"{elsewhere.place}: {serial} is at {own[0].station_id} on an earlier line")
    url = next((row.url for row in [*own, *reversed(named)] if row.url), "")
    entry: dict[str, object] = {"serial": serial} | ({"url": url} if url else {})
    # People often write a serial on only the first of its station's rows.
    station_id = (own or named)[-1].station_id
    current = [row for row in rows if row.station_id == station_id and not row.has_ended]
    is_alone = all(row.serial in ("", serial) for row in rows if row.station_id == station_id)
    for chosen in (current if is_alone else own, own):
        if channels := board_channels(each for row in chosen for each in row.channel_ids):
            return entry_text("recorder", entry | {"channels": channels})
    if own:
        reporter.warn(
            f"{own[0].place}: a board records up to three channels of one sensor; list the `channels` of {serial}"
            " in its [[recorder]] before you flash it"
        )
    return entry_text("recorder", entry)


def _from_inventory(found: obspy.Inventory, name: str, reporter: Reporter) -> Iterator[str]:
    """Yields each entry's text. A station that has moved gets its latest place."""
    inventory = Inventory(found, reporter)
    rates_hz: dict[str, dict[str, float]] = {}
    for network in found:
        for station in network:
            channels = rates_hz.setdefault(f"{network.code}.{station.code}", {})
            channels |= {f"{each.location_code}.{each.code}": float(each.sample_rate or 100) for each in station}
    for station_id, channels in sorted(rates_hz.items()):
        entries = [
            (f"{station_id}.{code}", entry)
            for code, rate_hz in sorted(channels.items())
            if rate_hz >= MIN_RATE_HZ
            for entry in inventory.entries(f"{station_id}.{code}", -(2**63), 2**63, rate_hz)
        ]
        dated = sorted(
            (each for _, each in entries if each.site), key=lambda each: each.epoch.span if each.epoch else (-math.inf,)
        )
        if site := dated[-1].site if dated else inventory.site(*station_id.split(".", 1)):
            yield entry_text("station", {"id": station_id} | vars(site))
            if any(
                each.site and abs(each.site.latitude - site.latitude) + abs(each.site.longitude - site.longitude) > 1e-3
                for each in dated
            ):
                reporter.warn(f"{name}: {station_id} has several places; the latest is used")
        else:
            reporter.warn(f"{name}: has no coordinates for {station_id}; add its [[station]]")
        kept: dict[str, list[Epoch]] = {}
        for channel_id, entry in entries:
            epoch = entry.epoch
            if not epoch or epoch.response.sensitivity == 1:
                reporter.warn(
                    f"{name}: {channel_id} is left out: {entry.problem or 'its sensitivity of 1 is a placeholder'}"
                )
            elif any(epoch.overlaps(other) for other in kept.setdefault(channel_id, [])):
                reporter.warn(
                    f"{name}: {channel_id}: the epoch {epoch.dates()} overlaps an earlier one, and is left out"
                )
            else:
                kept[channel_id].append(epoch)
                yield entry_text("instrument", {"channel": channel_id} | epoch.to_table())
        if slow := [code for code, rate_hz in channels.items() if rate_hz < MIN_RATE_HZ]:
            reporter.warn(f"{name}: {station_id}: channels under {MIN_RATE_HZ} Hz are left out: {', '.join(slow)}")
    if inventory.flat:
        reporter.warn(
            f"{name}: only a sensitivity is given for {len(set(inventory.flat))} channels, which are taken as flat"
        )
