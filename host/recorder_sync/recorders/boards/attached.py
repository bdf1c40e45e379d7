"""Finds boards and calls them. They are known by serial number, since a port's name can change at a restart."""

import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from serial.tools import list_ports

from recorder_sync.base.errors import LinkError, RecorderSyncError
from recorder_sync.network.file import NetworkFile
from recorder_sync.network.folder import Network
from recorder_sync.recorders.boards.results import AttachedBoard
from recorder_sync.recorders.link.session import Session, Status
from recorder_sync.recorders.link.transport import DEFAULT_BAUD, DEFAULT_TIMEOUT_S, Transport, close_port, open_port

_MICROPYTHON_PICO = 0x2E8A, 0x0005  # USB vendor and product
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Address:
    """Where and how to call one board."""

    url: str
    serial: str | None = None  # of the board that must answer there, if that is known
    baud: int = DEFAULT_BAUD
    timeout_s: float = DEFAULT_TIMEOUT_S

    @contextmanager
    def call(self) -> Iterator[tuple[Session, Status]]:
        """Opens the port and greets the board. A LinkError within the call gets the board's name put before it."""
        try:
            port = open_port(self.url, self.baud)
            try:
                session = Session(Transport(port, self.baud, self.timeout_s))
                status = session.hello()
                self.expect(status.serial)
                yield session, status
            finally:
                close_port(port, self.url)
        except LinkError as error:
            raise type(error)(f"{self.serial or self.url}: {error}") from None

    def expect(self, serial: str) -> None:
        """Raises RecorderSyncError if another board has answered than the one that was meant."""
        if self.serial not in (None, serial):
            raise RecorderSyncError(f"{self.url} is {serial}, not {self.serial}")


def attached_boards() -> dict[str, str]:
    """Returns the port of each Pico on USB, by serial number. No port is opened, so no board is disturbed."""
    ports = [port for port in list_ports.comports() if (port.vid, port.pid) == _MICROPYTHON_PICO]
    return dict(sorted((port.serial_number.lower(), port.device) for port in ports if port.serial_number))


def is_other_device(url: str, serial: str) -> bool:
    """Returns whether the system knows the port as something other than this board's USB, such as a serial adapter."""
    return any(
        port.device == url
        and (port.vid, port.pid) != _MICROPYTHON_PICO
        and (port.serial_number or "").lower() != serial
        for port in list_ports.comports(include_links=True)
    )


def list_attached(file: NetworkFile) -> tuple[AttachedBoard, ...]:
    """Returns the attached boards, each with its station if the network file gives it one."""
    ports = attached_boards()
    return tuple(AttachedBoard(serial=each, port=ports[each], station=station_of(file, each)) for each in ports)


def usb_url(serial: str) -> str:
    """Returns the pyserial URL that finds this board on whichever USB port it has."""
    return f"hwgrep://{serial}"


def station_of(file: NetworkFile, serial: str) -> str | None:
    """Returns NETWORK.STATION from the `channels` of the board's [[recorder]] entry, or None if there are none."""
    channels = file.recorders[serial].values().get("channels") if serial in file.recorders else None
    return str(channels[0]).rsplit(".", 2)[0] if isinstance(channels, list) and channels else None


def reported_station(network: Network, serial: str) -> str | None:
    """Returns NETWORK.STATION from the board's latest stored configuration, or else from its entry."""
    setups = network.store.setups(serial)
    return setups[-1][1].description.station_id if setups else station_of(network.file, serial)


def named_recorder(name: str, network: Network) -> str | None:
    """Returns the serial number of the network's recorder with that serial number or station, if there is one.

    The entries' `channels` decide. An entry that `pull URL` made has none, and goes by what its board has said.
    """

    def named(stations: Mapping[str, str | None]) -> list[str]:
        codes = {serial: code or serial for serial, code in stations.items()}
        return [serial for serial, code in codes.items() if name in (serial, code, code.split(".")[-1])]

    listed = {serial: station_of(network.file, serial) for serial in network.file.recorders}
    unlisted = (serial for serial, url in network.file.recorder_urls.items() if url and not listed.get(serial))
    serials = named(listed) or named({serial: reported_station(network, serial) for serial in unlisted})
    if len(serials) > 1:
        raise RecorderSyncError(f"{name} has the recorders {', '.join(serials)}; name one")
    return serials[0] if serials else None


def find_board(name: str | None, network: Network) -> tuple[str, str | None]:
    """Returns a board's URL, and its serial number if that is known.

    `name` is a serial number, a station, a port or a URL. None stands for the only board that is attached.
    """
    attached, file = attached_boards(), network.file
    if name is None:
        if len(attached) != 1:
            found = f"{' and '.join(attached)} are attached" if attached else "no Pico with MicroPython is attached"
            raise RecorderSyncError(f"{found}; name a board by its serial number, station, port or URL")
        name = next(iter(attached))
    serial = next((serial for serial, port in attached.items() if name == port or name.lower() == serial), None)
    if not (serial := serial or named_recorder(name, network)):
        if not re.search(r"[/\\:]|^COM\d+$", name, re.IGNORECASE):
            raise RecorderSyncError(
                f"'{name}' is no attached board, no recorder of the network, and no port or URL;"
                " give the recorder's serial number, which `status` lists"
            )
        return name, None
    if serial in attached:
        return usb_url(serial), serial
    if file.recorder_urls[serial] in ("", usb_url(serial)):
        raise RecorderSyncError(f"{serial} is not attached by USB, and the network file gives it no other url")
    return file.recorder_urls[serial], serial


def keep_trying(attempt: Callable[[], _Result | None], patience_s: float) -> _Result | None:
    """Repeats `attempt` until it returns something, and returns None if it has not within `patience_s`.

    A LinkError counts as one more try, since the port of a board that is restarting is gone for a while.
    """
    until_s = time.monotonic() + patience_s
    while True:
        try:
            if result := attempt():
                return result
        except LinkError:
            pass
        if time.monotonic() > until_s:
            return None
        time.sleep(0.1)
