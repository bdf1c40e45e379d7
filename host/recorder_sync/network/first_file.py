"""The entries of a new network file, from an inventory or a spreadsheet of stations."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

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

EXAMPLES = """
# Entries look like these. `pull URL` and `flash` add those that a recorder can tell.
#
# [[station]]
# id = "XX.DAM"                  # network and station codes
# latitude = -37.74              # south and west are negative
# longitude = 145.86
# elevation_m = 420              # of the sensor, above sea level
#
# [[instrument]]                 # one for each channel and epoch; `instrument set` writes them
# channel = "XX.DAM..EHZ"
# start = 2024-03-01
# sensitivity = 8e8              # counts per m/s, far above the natural frequency
# natural_hz = 2
# damping = 0.7
#
# [[recorder]]
# serial = "e66138935f4c7a2b"    # `boards` shows it
# url = "socket://10.0.0.5:7000" # or a serial port
"""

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


def entries_from(path: Path, options: TableOptions, reporter: Reporter) -> str:
    found = table_or_else(
        path, _COLUMNS, reporter, options, lambda: read_with_obspy(obspy.read_inventory, path, "stations", reporter)
    )
    entries = list(_from_table(found, reporter) if isinstance(found, Table) else _from_inventory(found, path, reporter))
    if not entries:
        raise RecorderSyncError(f"{path}: holds no station")
    return "".join(entry_text(*entry) for entry in entries)


def _from_table(table: Table, reporter: Reporter) -> Iterator[tuple[str, dict[str, Any]]]:
    """A station may have several rows, one for each channel or epoch."""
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
            yield "station", {"id": station_id} | vars(sites.setdefault(station_id, site))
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
                yield "instrument", {"channel": channel_id} | dates | response
        if serial and (serial, station_id) not in serials:
            serials.add((serial, station_id))
            yield "recorder", {"serial": serial} | ({"url": url} if url else {})
        elif url and not serial:
            reporter.warn(f"{place}: a recorder without a serial is not listed; `pull {url}` adds it")


def _from_inventory(found: Any, path: Path, reporter: Reporter) -> Iterator[tuple[str, dict[str, Any]]]:
    """A station that has moved gets its latest place."""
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
            yield "station", {"id": station_id} | vars(site)
            if any(
                each.site and abs(each.site.latitude - site.latitude) + abs(each.site.longitude - site.longitude) > 1e-3
                for each in dated
            ):
                reporter.warn(f"{path}: {station_id} has several places; the latest is used")
        else:
            reporter.warn(f"{path}: has no coordinates for {station_id}; add its [[station]]")
        kept: dict[str, list[Epoch]] = {}
        for channel_id, entry in entries:
            epoch = entry.epoch
            if not epoch or epoch.response.sensitivity == 1:
                reporter.warn(
                    f"{path}: {channel_id} is left out: {entry.problem or 'its sensitivity of 1 is a placeholder'}"
                )
            elif any(epoch.overlaps(other) for other in kept.setdefault(channel_id, [])):
                reporter.warn(
                    f"{path}: {channel_id}: the epoch {epoch.dates()} overlaps an earlier one, and is left out"
                )
            else:
                kept[channel_id].append(epoch)
                yield "instrument", {"channel": channel_id} | epoch.to_table()
        if slow := [code for code, rate_hz in channels.items() if rate_hz < MIN_RATE_HZ]:
            reporter.warn(f"{path}: {station_id}: channels under {MIN_RATE_HZ} Hz are left out: {', '.join(slow)}")
    if inventory.flat:
        reporter.warn(
            f"{path}: only a sensitivity is given for {len(set(inventory.flat))} channels, which are taken as flat"
        )
