"""Adding stations to a network that exists."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from recorder_sync.api.arguments import checked, table_options, texts
from recorder_sync.api.common import File
from recorder_sync.api.opened import OpenedNetwork
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.network.creation import AddedStations, add_stations

if TYPE_CHECKING:
    from obspy import Inventory


class StationMethods(OpenedNetwork):
    @checked
    def add_stations(
        self,
        stations: "File | Inventory",
        *,
        select: str | Iterable[str] = (),
        columns: Mapping[str, str] | None = None,
        sheet: str | None = None,
        decimal: Literal["point", "comma"] | None = None,
        dates: Literal["day-first", "month-first"] | None = None,
    ) -> AddedStations:
        """Adds the stations, channels, responses and recorders that the network file lacks, as `station add` does.

        What the file already has is left as it is, with a warning if it differs. `select` names the stations to take,
        as STA or NET.STA. The rest is as for `create_network`.
        """
        source, options = metadata_source("stations", stations), table_options(columns, sheet, decimal, dates)
        return add_stations(self._network(), source, texts("select", select), options, self._reporter)


def metadata_source(name: str, given: "File | Inventory") -> "Path | Inventory":
    """Checks an argument that gives stations."""
    if isinstance(given, str | PathLike):
        return Path(given)
    import obspy

    if not isinstance(given, obspy.Inventory):
        raise RecorderSyncError(f"{name}: must be a file or an ObsPy Inventory, not {type(given).__name__}")
    return given
