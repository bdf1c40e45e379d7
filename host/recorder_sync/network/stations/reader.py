"""The one reader of station metadata. Every command that takes stations or responses comes here."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.seismic import read_with_obspy
from recorder_sync.files.tables.columns import Column, TableOptions
from recorder_sync.files.tables.read import Table
from recorder_sync.files.tables.sniff import table_or_else
from recorder_sync.files.text import opening, read_text
from recorder_sync.network.file import NETWORK_FILE, parse_network_file
from recorder_sync.network.stations.inventories import from_inventory
from recorder_sync.network.stations.model import Metadata
from recorder_sync.network.stations.sheet_rows import COLUMNS, PLACE_COLUMNS
from recorder_sync.network.stations.sheets import from_sheet
from recorder_sync.network.stations.wanted import EVERYTHING, Wanted

if TYPE_CHECKING:
    from obspy import Inventory

Source: TypeAlias = "Path | Inventory"

_FDSN_TEXT = re.compile(
    r"#\s*Network\s*\|\s*Station\s*\|.*\|\s*StartTime\s*\|\s*EndTime\s*$", re.IGNORECASE | re.MULTILINE
)
_SEED_VOLUME = re.compile(r"\d{6}V")


def name_of(source: Source) -> str:
    return str(source) if isinstance(source, Path) else "the inventory"


def is_network_file(source: Source) -> bool:
    return isinstance(source, Path) and (source.is_dir() or source.suffix.lower() == ".toml")


def read_metadata(
    source: Source, reporter: Reporter, wanted: Wanted = EVERYTHING, options: TableOptions | None = None
) -> Metadata:
    """Reads an inventory, a station sheet or a network's file. The caller shows those of its remarks that matter."""
    found = metadata_or_table(source, COLUMNS if wanted.responses else PLACE_COLUMNS, reporter, wanted, options)
    return from_sheet(found, wanted, reporter) if isinstance(found, Table) else found


def metadata_or_table(
    source: Source, columns: Sequence[Column], reporter: Reporter, wanted: Wanted, options: TableOptions | None
) -> Metadata | Table:
    """As `read_metadata`, but a table is returned with these columns, for the caller to interpret."""
    if not isinstance(source, Path):
        return from_inventory(source, wanted)
    if is_network_file(source):
        path = source / NETWORK_FILE if source.is_dir() else source
        if source.is_dir() and not path.exists():
            raise RecorderSyncError(f"{source}: is a folder, and no network")
        return parse_network_file(read_text(path), str(path)).metadata

    def inventory() -> Metadata:
        import obspy

        return from_inventory(read_with_obspy(obspy.read_inventory, source, "an inventory", reporter), wanted)

    # FDSN text would pass for a sheet, and a SEED volume for text.
    if _FDSN_TEXT.match(start := opening(source) or "") or _SEED_VOLUME.match(start):
        return inventory()
    return table_or_else(source, columns, reporter, options, inventory)
