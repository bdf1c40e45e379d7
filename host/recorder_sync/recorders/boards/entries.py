"""Finds a board's [[recorder]] entry, and the mistakes in it that can be found without calling the board."""

from collections.abc import Callable

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.fields import Fields
from recorder_sync.instrument.setup import Setup
from recorder_sync.network.file import NetworkFile
from recorder_sync.network.folder import Network
from recorder_sync.recorders.boards.attached import Address, station_of
from recorder_sync.recorders.boards.settings import board_setup, station_channels


def listed_setup(network: Network, serial: str) -> Setup:
    """Returns the configuration that the network file describes for a board."""
    if (entry := network.file.recorders.get(serial)) is None:
        raise RecorderSyncError(f"the network file has no [[recorder]] for {serial}")
    if "channels" not in entry:
        raise entry.error(f"{serial} has no `channels`: list them, or name its station to flash with --station")
    return board_setup(network, entry)


def setup_at_station(network: Network, serial: str, url: str, station: str | None) -> tuple[Fields, Setup]:
    """Returns a board's entry and configuration. What the network file lacks of the entry is taken from `station`."""
    entry = network.file.recorders.get(serial)
    if entry is None:
        if not station:
            raise RecorderSyncError(f"{serial} is new to the network: name its station with --station")
        values = {"serial": serial, "url": url, "channels": station_channels(network, station)}
        entry = Fields(values, f"station {station}")
    elif not station:
        return entry, listed_setup(network, serial)
    elif "channels" not in entry:
        entry = Fields(entry.values() | {"channels": station_channels(network, station)}, entry.place)
    setup = board_setup(network, entry)
    if station not in (setup.description.station, setup.description.station_id):
        raise entry.error(f"{serial} is at {setup.description.station_id}; to move it, change its `channels`")
    return entry, setup


def check_before_calling(
    address: Address, file: NetworkFile, check: Callable[[str], object], station: str | None = None
) -> None:
    """Raises the error of `check`, which takes a serial number, if it would fail whichever board is at the address.

    A port does not tell which board is on it. The error is then that of the likeliest one.
    """
    at_url = [serial for serial, url in file.recorder_urls.items() if url == address.url]
    codes = {serial: station_of(file, serial) or "" for serial in file.recorders}
    at_station = [serial for serial, code in codes.items() if station in (code, code.partition(".")[2])]
    unlisted = f"the board at {address.url}"
    others = [unlisted, *file.recorders] if station else [*file.recorders, unlisted]
    errors = []
    for serial in [address.serial] if address.serial else dict.fromkeys([*at_station, *at_url, *others]):
        try:
            check(serial)
        except RecorderSyncError as error:
            errors.append(error)
        else:
            return
    raise errors[0]
