"""Changing a board's configuration over its link, and seeing a change through its trial."""

from dataclasses import dataclass, replace
from typing import Any

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.instrument.setup import Setup, read_setup
from recorder_sync.network.folder import Network
from recorder_sync.network.health import Health, packed_notes, read_note
from recorder_sync.network.keys import key_path, read_key
from recorder_sync.recorders.boards.attached import Address, keep_trying
from recorder_sync.recorders.boards.settings import board_setup, check_gain, differences
from recorder_sync.recorders.link.checkup import as_health, check_up

RESCUE = "to make a new one, join GP22 to ground, plug the board in, and run flash; its records are kept"


@dataclass(frozen=True)
class Change:
    serial: str
    differences: dict[str, tuple[Any, Any]]
    state: str  # "unchanged", "proposed", "applied" or "pending"


def required_key(network: Network, serial: str) -> bytes:
    if key := read_key(network.keys_folder, serial):
        return key
    raise RecorderSyncError(f"{serial}: there is no key in {key_path(network.keys_folder, serial)}; {RESCUE}")


def wrong_key(network: Network, serial: str) -> RecorderSyncError:
    return RecorderSyncError(f"{serial} refuses the key in {key_path(network.keys_folder, serial)}; {RESCUE}")


def configure(address: Address, network: Network, reporter: Reporter, wait_s: float, dry_run: bool = False) -> Change:
    with address.call() as (session, status):
        serial = status.serial
        if serial not in network.file.recorders:
            raise RecorderSyncError(f"the network file has no [[recorder]] with the serial {serial}")
        old = read_setup(session.configuration(status.config_id))
        new = board_setup(network, network.file.recorders[serial])
        change = Change(serial, differences(old, new), "proposed")
        if not change.differences:
            return replace(change, state="unchanged")
        check_gain(old, new)
        if dry_run:
            return change
        key = required_key(network, serial)
        notes = as_health(session.health(), session.read_clock()).notes
        if not session.configure(new.data, key):
            raise wrong_key(network, serial)
    reporter.progress(f"{serial}: waiting for it to restart")
    if await_trial(replace(address, serial=serial), network, new, None, notes, reporter, wait_s):
        return replace(change, state="applied")
    if any(name.endswith(("uart_baud", "uart_tx", "uart_rx")) for name in change.differences):
        reporter.warn(f"{serial} goes back to its old UART settings unless it is called within ten minutes")
    reporter.warn(f"{serial} has taken the configuration, but has not been seen running it; it waits for quiet ground")
    return replace(change, state="pending")


def await_trial(
    address: Address, network: Network, setup: Setup, build: str | None, notes: int, reporter: Reporter, wait_s: float
) -> Health | None:
    """None if the board does not say in time. `notes` is how many its logbook had before."""

    def look() -> Health | None:
        with replace(address, timeout_s=min(address.timeout_s, 2)).call() as (session, status):
            health = as_health(session.health(), session.read_clock())
            if health.on_trial or health.notes == notes:
                return None
            for note in map(read_note, packed_notes(session.logbook())):
                if note.number > notes and note.is_failed_trial:
                    raise RecorderSyncError(f"{status.serial} has gone back to what it ran before, since {note.cause}")
            if status.config_id != setup.config.id or build not in (None, health.build):
                return None
            network.adopt(status.serial, address.url, setup)
            key = read_key(network.keys_folder, status.serial)
            return check_up(session, network.store.log, status.serial, key, reporter).health

    return keep_trying(look, wait_s)
