"""Makes a new network folder, with a commented network file, and adds stations to one that exists."""

from collections.abc import Collection, Mapping, Sized
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.durable import write_durably
from recorder_sync.files.tables.columns import TableOptions
from recorder_sync.network.default_scales import choose_scale, is_unchosen, warn_if_misplaced
from recorder_sync.network.editing import edited
from recorder_sync.network.file import NETWORK_FILE, TEMPLATE, NetworkFile, parse_network_file
from recorder_sync.network.folder import Network
from recorder_sync.network.layout import require_nothing_lost
from recorder_sync.scales import load_duration_scale, load_local_scale, load_scale

if TYPE_CHECKING:
    import obspy

_EXAMPLES = """
# Entries look like these. `station add` takes them from a file, and `pull URL` and `flash` from a recorder.
#
# [[station]]
# id = "XX.DAM"                  # network and station codes
# latitude = -37.74              # south and west are negative
# longitude = 145.86
# elevation_m = 420              # above sea level
# use_for_ml = true              # false for a sensor on a dam's crest or in a building
#
# [[channel]]                    # only for a sensor that is buried, turned or away from its station
# id = "XX.DAM..EHZ"
# depth_m = 30
#
# [[instrument]]                 # one for each channel and epoch; `instrument swap` writes them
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


@dataclass(frozen=True, kw_only=True)
class NewNetwork:
    """A new network's file, and how many entries of each kind it has."""

    file: Path
    stations: int
    epochs: int
    recorders: int


@dataclass(frozen=True, kw_only=True)
class AddedStations:
    """What has been added to a network's file."""

    file: Path
    stations: tuple[str, ...]  # the ids of those that are new
    channels: int  # entries for a sensor's place and direction
    epochs: int
    recorders: int


def make_network(
    folder: Path,
    stations: "Path | obspy.Inventory | None",
    scale: str | None,
    duration_scale: str | None,
    options: TableOptions,
    reporter: Reporter,
) -> NewNetwork:
    """Writes the network file and an empty store. After a mistake in a scale or the stations, nothing is written."""
    if (path := folder / NETWORK_FILE).exists():
        raise RecorderSyncError(f"{path}: exists already, and is left as it is")
    require_nothing_lost(folder)
    changes = []
    if scale:
        load_local_scale(scale)
        changes += choose_scale("scale", scale, folder)
    if duration_scale:
        load_duration_scale(duration_scale)
        changes += choose_scale("duration_scale", duration_scale, folder)
    text = edited(TEMPLATE, *changes) + _EXAMPLES
    if stations is not None:
        from recorder_sync.network.stations.adding import read_new_stations

        text = read_new_stations(stations, (), options, reporter).added_to(text, parse_network_file(text, str(path)))
    if not folder.is_file():  # if it is, opening it below says so
        write_durably(path, text.encode())
    with Network(folder, reporter) as network:
        file = network.file
    _check_default_scales(file, reporter)
    return NewNetwork(file=path, stations=len(file.stations), epochs=_count(file.epochs), recorders=len(file.recorders))


def add_stations(
    network: Network,
    source: "Path | obspy.Inventory",
    select: Collection[str],
    options: TableOptions,
    reporter: Reporter,
) -> AddedStations:
    """Adds to the network file what it lacks of the source. After a mistake in the source, nothing is added."""
    from recorder_sync.network.stations.adding import read_new_stations

    network.store.require_writable()
    before = network.file
    network.rewrite(read_new_stations(source, select, options, reporter).added_to)
    _check_default_scales(after := network.file, reporter)
    return AddedStations(
        file=network.folder / NETWORK_FILE,
        stations=tuple(each for each in after.stations if each not in before.stations),
        channels=_count(after.metadata.channels) - _count(before.metadata.channels),
        epochs=_count(after.epochs) - _count(before.epochs),
        recorders=len(after.recorders) - len(before.recorders),
    )


def _check_default_scales(file: NetworkFile, reporter: Reporter) -> None:
    defaults = (load_scale(name) for name in (file.scale, file.duration_scale) if is_unchosen(file, name))
    warn_if_misplaced(file, defaults, reporter)


def _count(epochs: Mapping[str, Sized]) -> int:
    return sum(map(len, epochs.values()))
