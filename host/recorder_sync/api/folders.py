"""Making, checking and copying a network's folder. None of these needs the network to be open, or even sound."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from recorder_sync.api.arguments import checked, path_of, table_options
from recorder_sync.api.common import File, Warner
from recorder_sync.api.opened import scale_name
from recorder_sync.api.stations import metadata_source
from recorder_sync.base.progress import Reporter
from recorder_sync.network import integrity
from recorder_sync.network.backup import NetworkBackup, back_up
from recorder_sync.network.creation import NewNetwork, make_network
from recorder_sync.network.integrity import NetworkCheck

if TYPE_CHECKING:
    import obspy


@checked
def create_network(
    path: File,
    *,
    stations: "File | obspy.Inventory | None" = None,
    scale: File | None = None,
    duration_scale: File | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
    reporter: Reporter | None = None,
) -> NewNetwork:
    """Makes a network folder with a commented network file, as `init` does. It refuses a folder that has one already.

    `stations` is an ObsPy Inventory, or a file of StationXML, dataless SEED, FDSN text or a spreadsheet. `scale`
    and `duration_scale` are each a built-in scale's name or a scale file. The rest settle what a spreadsheet leaves
    open: `columns` maps a column's name to its header there, `sheet` chooses from a workbook, and `decimal` and `dates`
    say how numbers and dates are written.
    """
    return make_network(
        path_of(path),
        None if stations is None else metadata_source("stations", stations),
        scale_name(scale),
        scale_name(duration_scale),
        table_options(columns, sheet, decimal, dates),
        reporter or Warner(),
    )


@checked
def check_network(path: File, *, reporter: Reporter | None = None) -> NetworkCheck:
    """Verifies a network's file, scales, keys, store and waveform files, as `check` does.

    Damage raises nothing: it is listed in the result's `problems`. Nothing is changed, and a pull may be running.
    """
    return integrity.check_network(path_of(path), reporter or Warner())


@checked
def backup_network(path: File, output: File, *, reporter: Reporter | None = None) -> NetworkBackup:
    """Copies a whole network as of one moment, even during a pull, and checks the copy, as `backup` does.

    `output` must be a new or empty folder outside the network. It will hold the recorders' keys. A damaged network is
    copied too, and the result's `problems` then say what is wrong with it.
    """
    return back_up(path_of(path), path_of(output), reporter or Warner())
