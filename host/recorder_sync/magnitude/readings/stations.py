"""Stations' places, from a table, an inventory or a network file."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from recorder_sync.base.progress import Reporter
from recorder_sync.files.places import NETWORK, STATION, site_columns
from recorder_sync.files.seismic import read_with_obspy
from recorder_sync.files.station_lists import DATE_COLUMNS, table_keys
from recorder_sync.files.tables.columns import Column, TableOptions
from recorder_sync.files.tables.read import Table
from recorder_sync.files.tables.sniff import table_or_else
from recorder_sync.files.text import read_text
from recorder_sync.magnitude.readings.dated import SEVERAL, Listing, find
from recorder_sync.magnitude.readings.model import Readings

if TYPE_CHECKING:
    from obspy import Inventory

    from recorder_sync.network.file import NetworkFile

_SITE = ("station_latitude", "station_longitude", "elevation_m")


def name_of(source: "Path | Inventory") -> str:
    return str(source) if isinstance(source, Path) else "the inventory"


def read_listings(
    path: "Path | Inventory",
    columns: Sequence[Column],
    options: TableOptions,
    reporter: Reporter,
    from_table: Callable[[Table], list[Listing]],
    from_network: Callable[["NetworkFile"], list[Listing]],
    from_inventory: Callable[[Any], list[Listing]],
) -> list[Listing]:
    """Reads a table, a network's file or an inventory with whichever of the three functions fits it."""
    if not isinstance(path, Path):
        return from_inventory(path)
    if path.is_dir() or path.suffix.lower() == ".toml":
        from recorder_sync.network.file import parse_network_file

        path = path / "network.toml" if path.is_dir() else path
        return from_network(parse_network_file(read_text(path), str(path)))

    def inventory() -> Any:
        import obspy

        return read_with_obspy(obspy.read_inventory, path, "an inventory", reporter)

    options = TableOptions(decimal=options.decimal, dates=options.dates)  # the rest is about the readings
    found = table_or_else(path, [STATION, NETWORK, *DATE_COLUMNS, *columns], reporter, options, inventory)
    return from_table(found) if isinstance(found, Table) else from_inventory(found)


def dates_ns(entry: Any) -> tuple[int | None, int | None]:
    start, end = (None if moment is None else int(moment.ns) for moment in (entry.start_date, entry.end_date))
    return start, end


def add_places(readings: Readings, path: "Path | Inventory", options: TableOptions, reporter: Reporter) -> None:
    """Gives each reading its station's place at the time of its event, unless it has one."""
    columns = site_columns(in_station_list=True)
    listings = read_listings(path, columns, options, reporter, _from_table, _from_network, _from_inventory)
    found = find(readings, listings)
    if (found == SEVERAL).any():
        station = readings.station_ids()[np.argmax(found == SEVERAL)]
        reporter.warn(f"{name_of(path)}: has several places for {station} at the time of a reading, so none is used")
    places = np.array([*(listing.content for listing in listings), *[(np.nan,) * 3] * 2], np.float64)
    for name, values in zip(_SITE, places[found].T, strict=True):
        readings.fill(name, values)


def _from_table(table: Table) -> list[Listing]:
    table.require("station_latitude", "station_longitude")
    places = zip(
        *(table.number(name).tolist() for name in _SITE[:2]), np.nan_to_num(table.number(_SITE[2])), strict=True
    )
    return [Listing(*key, place) for key, place in zip(table_keys(table), places, strict=True)]


def _from_network(file: "NetworkFile") -> list[Listing]:
    return [
        Listing(network, code, "", None, None, (site.latitude, site.longitude, site.elevation_m))
        for station_id, station in file.stations.items()
        for (network, _, code), site in [(station_id.partition("."), station.site)]
    ]


def _from_inventory(inventory: Any) -> list[Listing]:
    return [
        Listing(network.code, each.code, "", *dates_ns(each), (each.latitude, each.longitude, each.elevation))
        for network in inventory
        for each in network
        if each.latitude or each.longitude  # RESP has no coordinates, and ObsPy fills in zeros
    ]
