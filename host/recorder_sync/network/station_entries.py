"""Turns an inventory or a spreadsheet of stations into the entries of a new network file."""

import math
from collections.abc import Iterator
from dataclasses import replace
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
    serials = set()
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
        if response := {each.name: numbers[each.name] for each in _RESPONSE if each.name in numbers}:
            dates = {key: times.iso(ns) for key, ns in (("start", start_ns), ("end", end_ns)) if ns is not None}
            epoch = Epoch.from_table(Fields(dates | response, place))
            for code in (channels or _DEFAULT_CHANNELS).replace(",", " ").upper().split():
                channel_id = f"{station_id}.{location}.{code}"
                if any(epoch.overlaps(other) for other in epochs.setdefault(channel_id, [])):
                    raise RecorderSyncError(
                        f"{place}: {channel_id} has an instrument for these dates on an earlier line"
                    )
                epochs[channel_id].append(epoch)
                yield entry_text("instrument", {"channel": channel_id} | dates | response)
        if serial and (serial, station_id) not in serials:
            serials.add((serial, station_id))
            yield entry_text("recorder", {"serial": serial} | ({"url": url} if url else {}))
        elif url and not serial:
            reporter.warn(f"{place}: a recorder without a serial is not listed; `pull {url}` adds it")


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
