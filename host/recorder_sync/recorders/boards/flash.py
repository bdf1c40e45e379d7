"""Installs the firmware in the unused slot. One rename then puts it on trial; see docs/reference/formats.md."""

import json
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from recorder_sync.base.errors import LinkError, RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.durable import write_durably
from recorder_sync.files.fields import Fields
from recorder_sync.instrument.setup import Setup, read_setup
from recorder_sync.network.folder import Network
from recorder_sync.network.health import packed_notes, read_note
from recorder_sync.network.keys import new_key, read_key, write_key
from recorder_sync.recorders.boards.attached import Address, is_other_device, keep_trying
from recorder_sync.recorders.boards.build import ARCHITECTURES, MICROPYTHONS, Build, build_firmware
from recorder_sync.recorders.boards.configure import await_trial, required_key, wrong_key
from recorder_sync.recorders.boards.entries import check_before_calling, setup_at_station
from recorder_sync.recorders.boards.repl import Repl, open_repl, shows_prompt
from recorder_sync.recorders.boards.results import FirmwareBuild, FlashedBoard
from recorder_sync.recorders.boards.settings import check_gain, summarise, warn_of_setup
from recorder_sync.recorders.link.checkup import as_health

_HOME = "/recorder"
_LOADER_MARK = b'"""A Pico\'s main.py, version '
_BLOCK_BYTES = 4096
_SPARE_BLOCKS = 16  # for folders, the configuration, the loader, and littlefs's copies
_RESCUE_PIN = "machine.Pin(22, machine.Pin.IN, machine.Pin.PULL_UP).value()"
_TO_REPL_S = 30
_AT_REPL_S = 900  # as the loader allows
_USB_LINK = 0
_SERIAL_SERVERS = ("socket://", "rfc2217://")


def first_files(build: Build, setup: Setup | None = None, key: bytes | None = None) -> dict[str, bytes]:
    """Returns the files of a new board by their paths. A path that ends in a slash is an empty folder."""
    files = {"/main.py": build.loader} | {f"{_HOME}/a/{name}": data for name, data in build.files.items()}
    if setup and key:
        files |= {f"{_HOME}/config/{setup.config.id:08x}": setup.data, f"{_HOME}/key": key, f"{_HOME}/data/": b""}
        files[f"{_HOME}/current"] = f"a {setup.config.id:08x}".encode()
    return files


def write_firmware(folder: Path, architecture: str, reporter: Reporter) -> FirmwareBuild:
    """Compiles the firmware into a folder, laid out as on a new board, but without a configuration or a key."""
    build = build_firmware(architecture)
    _warn_of_viper(build, reporter)
    files = {path.lstrip("/"): data for path, data in first_files(build).items()}
    main = folder / "main.py"
    if main.is_file() and not main.read_bytes().startswith(build.loader[:24]):
        raise RecorderSyncError(f"{main} is not the recorder's, and would be overwritten; name another folder")
    for path, data in files.items():
        write_durably(folder / path, data)
    size = sum(map(len, files.values()))
    return FirmwareBuild(build=build.id, architecture=architecture, files=tuple(files), bytes=size)


def _warn_of_viper(build: Build, reporter: Reporter) -> None:
    if build.viper_cause:
        reporter.warn(
            f"the kernels are left to MicroPython's viper, since {build.viper_cause}. The records will be the same, but"
            " the board will be busier, has less memory to spare, and ignores clock_mhz"
        )


class Flasher:
    """Installs the firmware, a configuration and a key on one board, through MicroPython's REPL.

    `station` is needed for a board that the network file does not list yet. With `renew_key` the board gets a new key
    even if the network holds one for it.
    """

    def __init__(
        self, address: Address, network: Network, reporter: Reporter, station: str | None, renew_key: bool
    ) -> None:
        self._address = address
        self._network = network
        self._reporter = reporter
        self._station = station
        self._renew_key = renew_key

    def run(self, wait_s: float) -> FlashedBoard:
        """Flashes the board, and waits up to `wait_s` for the new firmware to pass its trial."""
        url = self._address.url
        self._network.store.require_writable()
        check_before_calling(self._address, self._network.file, self._prepare, self._station)
        build = build_firmware("armv6m")  # every processor's has the same source, and about the same size
        try:
            at_prompt = shows_prompt(url)
        except LinkError as error:
            raise LinkError(f"{url}: {error}") from None
        if not at_prompt:
            self._stop_recorder(build)
        with open_repl(url) as repl:
            try:
                _stand_in_for_loader(repl)
                serial = repl.value("binascii.hexlify(machine.unique_id()).decode()")
                self._address.expect(serial)
                architecture, build = _fitting_build(repl)
                _warn_of_viper(build, self._reporter)
                entry, setup = self._prepare(serial)
                warn_of_setup(self._network, setup, self._reporter)
                slot, notes = self._install(repl, build, setup), _count_notes(repl)
                key_is_new = self._put_key(repl, serial)
                self._network.add_recorder(entry.values())
                _replace(repl, f"{_HOME}/trial", f"{slot} {setup.config.id:08x} confirm".encode())
                self._await_rescue_pin(repl, wait_s)
            finally:
                repl.restart()  # after a refusal too, so that it records again at once
        self._reporter.progress(f"{serial}: waiting for its self-test")
        address = replace(self._address, serial=serial)
        if not (health := await_trial(address, self._network, setup, build.id, notes, self._reporter, wait_s)):
            raise RecorderSyncError(
                f"{serial} has not come back at {url} within {wait_s:g} s. Unless it is called within ten minutes,"
                " as by self-test, it goes back to what it ran before"
            )
        return FlashedBoard(
            serial=serial,
            station=setup.description.station_id,
            slot=slot,
            architecture=architecture,
            new_key=key_is_new,
            health=health,
        )

    def _stop_recorder(self, build: Build) -> None:
        """Takes a running recorder to the REPL. Whatever can be refused is refused first, while it still records."""
        with self._address.call() as (session, status):
            setup = self._prepare(status.serial)[1]
            running = read_setup(session.configuration(status.config_id))
            check_gain(running, setup)
            report = session.health()
            health = as_health(report, session.read_clock())
            _check_usb(self._address.url, status.serial, json.loads(report).get("link"), running)
            # With a card, the report tells nothing of the flash. On trial, a slot has yet to give its room back.
            if health.storage == "flash" and not health.on_trial and health.free_bytes is not None:
                _check_room(build, setup, health.free_bytes, health.total_bytes or 0, any(session.entries()))
            if not session.leave_for_repl(required_key(self._network, status.serial)):
                raise wrong_key(self._network, status.serial)
        self._reporter.progress(f"{status.serial}: waiting for the REPL")
        if not keep_trying(lambda: shows_prompt(self._address.url), _TO_REPL_S):
            raise RecorderSyncError(
                f"{status.serial} shows no REPL at {self._address.url}, which must be its USB port."
                " It records again within 15 minutes"
            )

    def _prepare(self, serial: str) -> tuple[Fields, Setup]:
        """Returns the board's [[recorder]] entry and its configuration, and checks that its key can be kept."""
        designed = setup_at_station(self._network, serial, self._address.url, self._station)
        folder = self._network.keys_folder
        needs_key = self._renew_key or not read_key(folder, serial)
        if needs_key and folder.exists() and not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise RecorderSyncError(f"{folder}: must be a folder that can be written, to keep the board's key")
        return designed

    def _install(self, repl: Repl, build: Build, setup: Setup) -> str:
        """Writes the firmware into the unused slot, then the configuration and the loader. Returns the slot."""
        current = (repl.read(f"{_HOME}/current") or b"").decode(errors="replace").split()
        if current[1:] and (data := repl.read(f"{_HOME}/config/{current[1]}")):
            old = None
            with suppress(RecorderSyncError):  # a damaged one is a reason to flash
                old = read_setup(data)
            if old:
                check_gain(old, setup)
        slot = "b" if current[:1] == ["a"] else "a"
        for name in ("trial", "tried", slot):
            repl.remove(f"{_HOME}/{name}")
        repl.make_folder(f"{_HOME}/data")
        has_records = repl.value(f"any(name.endswith('.sum') for name in os.listdir('{_HOME}/data'))")
        block_bytes, _, total_blocks, free_blocks = repl.value("os.statvfs('/')[:4]")
        _check_room(build, setup, free_blocks * block_bytes, total_blocks * block_bytes, has_records)
        for name, data in build.files.items():
            self._reporter.progress(f"writing {name}")
            repl.write(f"{_HOME}/{slot}/{name}", data)
        repl.make_folder(f"{_HOME}/config")
        _replace(repl, f"{_HOME}/config/{setup.config.id:08x}", setup.data)
        if (program := repl.read("/main.py")) and not program.startswith(_LOADER_MARK):
            repl.rename("/main.py", "/main-before.py")
            self._reporter.warn("the board had a main.py of its own, which is now main-before.py")
        if program != build.loader:
            _replace(repl, "/main.py", build.loader)
        return slot

    def _put_key(self, repl: Repl, serial: str) -> bool:
        """Gives the board its key, and returns whether that is new.

        The old key is not asked for, since whoever has the REPL controls the board anyway.
        """
        folder = self._network.keys_folder
        kept = None if self._renew_key else read_key(folder, serial)
        key = kept or new_key()
        if repl.read(f"{_HOME}/key") != key:
            _replace(repl, f"{_HOME}/key", key)
        if not kept:
            write_key(folder, serial, key)
        return not kept

    def _await_rescue_pin(self, repl: Repl, wait_s: float) -> None:
        """Waits until GP22 is no longer grounded, since the loader stays at the REPL while it is."""
        if not repl.value(_RESCUE_PIN):
            self._reporter.warn("take the wire off GP22 now, or the recorder cannot start")
            if not keep_trying(lambda: repl.value(_RESCUE_PIN), wait_s):
                raise RecorderSyncError(
                    "GP22 is still grounded. The key is in place: take the wire off, and flash again"
                )


def _stand_in_for_loader(repl: Repl) -> None:
    """A Ctrl-C can stop the loader before it takes the request for the REPL, which the next boot would then obey."""
    if repl.exists(f"{_HOME}/repl"):
        repl.restart_after(_AT_REPL_S)
        repl.remove(f"{_HOME}/repl")


def _check_usb(url: str, serial: str, link: int | None, running: Setup) -> None:
    """Refuses any way to a board but its USB port, since the REPL appears only there.

    `link` is the one on which the board heard the call. The firmware of release 0.1.0 does not tell.
    """
    if is_other_device(url, serial) or link not in (None, _USB_LINK):
        raise RecorderSyncError(f"{url} is not the USB port of {serial}, which flash needs")
    if link is None and url.lower().startswith(_SERIAL_SERVERS) and summarise(running).get("uart_baud"):
        raise RecorderSyncError(
            f"{url} may lead to the UART of {serial}, but flash needs its USB port; plug it into this computer"
        )


def _check_room(build: Build, setup: Setup, free_bytes: int, total_bytes: int, has_records: bool) -> None:
    needed = sum(-(-len(data) // _BLOCK_BYTES) * _BLOCK_BYTES for data in build.files.values())
    if has_records:
        # With less, the new firmware would begin by giving up records to make room for its longest.
        needed = max(needed, min(setup.config.record_bytes, total_bytes // 2))
    needed += _SPARE_BLOCKS * _BLOCK_BYTES
    if free_bytes < needed:
        raise RecorderSyncError(
            f"the firmware needs {needed // 1000} kB and the board has {free_bytes // 1000}; pull its records first"
        )


def _fitting_build(repl: Repl) -> tuple[str, Build]:
    """Returns the board's architecture and the firmware for it. Refuses a MicroPython that could not load it."""
    mpy, version = repl.value("getattr(sys.implementation, '_mpy', 0), sys.implementation.version[:3]")
    has = f"the board has MicroPython {'.'.join(map(str, version))}"
    install = f"install {MICROPYTHONS} from micropython.org: RPI_PICO for a Pico, or the Arm RPI_PICO2 for a Pico 2"
    architecture = ARCHITECTURES.get(mpy >> 10 & 0x3F)
    build = build_firmware(architecture or "armv6m")
    if (mpy & 0xFF, mpy >> 8 & 3) != build.mpy_version:
        wanted = ".".join(map(str, build.mpy_version))
        raise RecorderSyncError(f"{has}, which loads .mpy {mpy & 0xFF}.{mpy >> 8 & 3}, not {wanted}; {install}")
    if not (architecture and repl.can_import("rp2")):
        raise RecorderSyncError(f"{has} for a processor that the firmware is not made for; {install}")
    return architecture, build


def _replace(repl: Repl, path: str, data: bytes) -> None:
    """Writes a file on the board so that a power cut leaves either the old one or the new."""
    repl.write(f"{_HOME}/new", data)
    repl.rename(f"{_HOME}/new", path)


def _count_notes(repl: Repl) -> int:
    """Returns the number of the last note in the board's logbook."""
    logbook = b"\0".join(repl.read(f"{_HOME}/data/{number}.log") or b"" for number in range(2))
    return max((read_note(packed).number for packed in packed_notes(logbook)), default=0)
