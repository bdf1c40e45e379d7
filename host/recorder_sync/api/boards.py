"""Looking after boards: finding, flashing, configuring and testing them, and reading their health and their rings."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

from recorder_sync.api.arguments import checked, optional_path, path_of, whole_number, within
from recorder_sync.api.common import File, Time, Warner
from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.durable import scratch_folder
from recorder_sync.network.alert_rules import recipients_of
from recorder_sync.network.folder import Network
from recorder_sync.recorders.boards.attached import Address, find_board, list_attached
from recorder_sync.recorders.boards.results import (
    AlarmTest,
    AttachedBoard,
    BoardConfiguration,
    BoardHealth,
    ConfigurationChange,
    FirmwareBuild,
    FlashedBoard,
    LiveTrace,
    RingWindow,
    SelfTest,
)
from recorder_sync.recorders.link.transport import DEFAULT_BAUD, DEFAULT_TIMEOUT_S
from recorder_sync.recorders.status import NetworkStatus, network_status

_ARCHITECTURES = {"pico": "armv6m", "pico2": "armv7emsp"}
_DAY_S = 86400


@checked
def build_firmware(
    folder: File, *, board: Literal["pico", "pico2"] = "pico", reporter: Reporter | None = None
) -> FirmwareBuild:
    """Compiles the firmware for that kind of board into a folder, as `flash --build-only` does.

    No board or network is touched. The files are laid out as on a board, without a configuration or a key.
    """
    from recorder_sync.recorders.boards.flash import write_firmware

    if board not in _ARCHITECTURES:
        raise RecorderSyncError(f"board: {board!r} is not 'pico' or 'pico2'")
    return write_firmware(path_of(folder), _ARCHITECTURES[board], reporter or Warner())


@checked
@contextmanager
def open_boards(*, reporter: Reporter | None = None) -> Iterator["Boards"]:
    """Gives the boards without a network, as on a bench: `with open_boards() as boards:`.

    They can be listed, tested and read, but nothing is kept. Since there are no keys, no pulse is fired and no clock is
    set. `status`, `flash`, `configure` and `health(stored=True)` need a network, and raise RecorderSyncError.
    """
    reporter = reporter or Warner()
    with scratch_folder() as scratch, Network(scratch, reporter, create=True) as network:
        yield Boards(lambda: network, reporter, is_scratch=True)


class Boards:
    """A network's boards, as `network.boards` or `open_boards` gives them.

    The methods that call a board share three arguments. `board` is its serial number, its station, a port or a URL,
    and may be left out if just one board is attached by USB. `baud` is the speed of a serial line. `timeout` is how
    many seconds to wait for an answer.
    """

    def __init__(self, network: Callable[[], Network], reporter: Reporter, is_scratch: bool = False) -> None:
        self._current_network, self._reporter, self._is_scratch = network, reporter, is_scratch

    @property
    def _network(self) -> Network:
        """The network as it is now, since a program may keep this object for long."""
        return self._current_network()

    @checked
    def status(self) -> NetworkStatus:
        """Returns every recorder's state as of its last contact, and what needs attention. No recorder is called.

        A mistake in one of the network's scales raises RecorderSyncError, since it stops every magnitude.
        """
        from recorder_sync.magnitude.method import choose_method

        self._require_network("status")
        choose_method(network := self._network)
        unreachable = []
        if network.file.rules:
            from recorder_sync.service.alerts.alerter import check_recipients  # slow to load

            unreachable = check_recipients(network, self._reporter, recipients_of(network.file.rules))
        return network_status(network, self._reporter, unreachable)

    @checked
    def attached(self) -> tuple[AttachedBoard, ...]:
        """Returns the Picos with MicroPython that are attached by USB. No port is opened, so none is disturbed."""
        return list_attached(self._network.file)

    @checked
    def flash(
        self,
        board: str | None = None,
        *,
        station: str | None = None,
        new_key: bool = False,
        wait: float = 180,
        baud: int = DEFAULT_BAUD,
        timeout: float = DEFAULT_TIMEOUT_S,
    ) -> FlashedBoard:
        """Installs the firmware, a key and a station's configuration on a board, over USB. Its records are kept.

        `station` is needed for a board that the network file does not list yet, and `new_key` replaces its key. The
        board then has `wait` seconds to pass its self-test. If it fails, it goes back to what it ran before, and
        RecorderSyncError is raised.
        """
        from recorder_sync.recorders.boards.flash import Flasher

        self._require_network("flash")
        within("wait", wait, 0, _DAY_S)
        return Flasher(self._address(board, baud, timeout), self._network, self._reporter, station, new_key).run(wait)

    @checked
    def configure(
        self,
        board: str | None = None,
        *,
        dry_run: bool = False,
        wait: float = 60,
        baud: int = DEFAULT_BAUD,
        timeout: float = DEFAULT_TIMEOUT_S,
    ) -> ConfigurationChange:
        """Gives a board the configuration that the network file describes, and returns what differs.

        The board restarts with it once the ground is quiet. If that is not seen within `wait` seconds, the state is
        "pending". With `dry_run` nothing is sent.
        """
        from recorder_sync.recorders.boards.configure import configure

        self._require_network("configure")
        within("wait", wait, 0, _DAY_S)
        return configure(self._address(board, baud, timeout), self._network, self._reporter, wait, dry_run)

    @checked
    def configuration(
        self, board: str | None = None, *, baud: int = DEFAULT_BAUD, timeout: float = DEFAULT_TIMEOUT_S
    ) -> BoardConfiguration:
        """Returns the configuration that a board runs now, as `configure --show` does."""
        from recorder_sync.recorders.boards.configure import read_configuration

        return read_configuration(self._address(board, baud, timeout))

    @checked
    def self_test(
        self,
        board: str | None = None,
        *,
        wait: float = 90,
        baud: int = DEFAULT_BAUD,
        timeout: float = DEFAULT_TIMEOUT_S,
    ) -> SelfTest:
        """Checks a board's converter, noise, calibration pulse, PPS and storage. A failed check raises nothing.

        If the board has a coil and the network has its key, a pulse is fired, and awaited for up to `wait` seconds.
        """
        from recorder_sync.recorders.boards.selftest import run_self_test

        within("wait", wait, 0, _DAY_S)
        return run_self_test(self._address(board, baud, timeout), self._network, wait, self._reporter)

    @checked
    def test_alarm(
        self,
        board: str | None = None,
        *,
        level: str | None = None,
        seconds: int = 5,
        baud: int = DEFAULT_BAUD,
        timeout: float = DEFAULT_TIMEOUT_S,
    ) -> AlarmTest:
        """Has a board act as if its `level`, or every level, had been crossed, and sends the alerts that follow.

        The board's relay is on for `seconds`. The alerts are marked as a test, and no record is made. If nobody is
        alerted, a warning says why.
        """
        from recorder_sync.recorders.boards.alarm_test import raise_test_alarm
        from recorder_sync.service.alerts import send_due
        from recorder_sync.service.alerts.listing import alerts_of_test

        self._require_network("test-alarm")
        seconds, network = whole_number("seconds", seconds, 0, 600), self._network
        asked_ns = time.time_ns()
        alarm = raise_test_alarm(self._address(board, baud, timeout), network, level, seconds, self._reporter)
        errors = tuple(send_due(network, self._reporter))
        return AlarmTest(alarm=alarm, alerts=alerts_of_test(network, self._reporter, alarm, asked_ns), errors=errors)

    @checked
    def trace(
        self,
        board: str | None = None,
        *,
        seconds: float | None = None,
        baud: int = DEFAULT_BAUD,
        timeout: float = DEFAULT_TIMEOUT_S,
    ) -> LiveTrace:
        """Returns an iterator over what a board senses, in pieces of a tenth of a second, for `seconds` or for ever.

        with network.boards.trace("DAM", seconds=5) as trace:
            for piece in trace:
                print(piece.time, dict(zip(trace.channels, piece.samples)))
        """
        from recorder_sync.recorders.boards.trace import start_trace

        if seconds is not None:
            within("seconds", seconds, 0.1, _DAY_S)
        return start_trace(self._address(board, baud, timeout), seconds)

    @checked
    def health(
        self,
        board: str | None = None,
        *,
        stored: bool = False,
        baud: int = DEFAULT_BAUD,
        timeout: float = DEFAULT_TIMEOUT_S,
    ) -> BoardHealth:
        """Calls a board, stores its state of health and its logbook, and returns them.

        With `stored` it returns them as of the last contact instead, and `board` must be a serial number or a station.
        """
        from recorder_sync.recorders.boards.health import fresh_health, stored_health

        if stored:
            self._require_network("--stored")
            return stored_health(board or "", self._network)
        return fresh_health(self._address(board, baud, timeout), self._network, self._reporter)

    @checked
    def window(
        self,
        board: str | None = None,
        *,
        start: Time,
        seconds: float,
        card: File | None = None,
        output: File | None = None,
        baud: int = DEFAULT_BAUD,
        timeout: float = DEFAULT_TIMEOUT_S,
    ) -> RingWindow:
        """Fetches a time window from a board's continuous ring, or from its `card` or an image of that.

        The result's `stream` is an ObsPy Stream, and `output` names a miniSEED file to write as well. The ring is read
        in whole chunks, so the samples may begin a little before the window and end a little after it. A window that
        the ring holds only in part gives a warning, and one that it does not hold at all raises RecorderSyncError.
        """
        from recorder_sync.recorders.boards.window import take_window

        start_ns = times.from_user(start, "start")
        within("seconds", seconds, 0.01, _DAY_S)
        if card and board:
            raise RecorderSyncError("give a board or --card, not both")
        source = path_of(card) if card else self._address(board, baud, timeout)
        return take_window(source, self._network, start_ns, seconds, optional_path(output), self._reporter)

    def _address(self, board: str | None, baud: int, timeout_s: float) -> Address:
        within("baud", baud, 50, 12_000_000)
        within("timeout", timeout_s, 0.1, _DAY_S)
        url, serial = find_board(board, self._network)
        return Address(url, serial, baud, timeout_s)

    def _require_network(self, action: str) -> None:
        if self._is_scratch:
            raise RecorderSyncError(f"{action} needs --network DIR")
