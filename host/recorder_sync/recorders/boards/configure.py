"""Reads and changes a board's configuration over its link, and waits for a change to pass its trial."""

from dataclasses import replace
from functools import cache, partial

from recorder_shared.hardware import LEAST_USB_CLOCK_MHZ
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.instrument.setup import Setup, read_setup
from recorder_sync.network.folder import Network
from recorder_sync.network.health import Health, packed_notes, read_note
from recorder_sync.network.keys import key_path, read_key
from recorder_sync.recorders.boards.attached import Address, keep_trying
from recorder_sync.recorders.boards.entries import check_before_calling, listed_setup
from recorder_sync.recorders.boards.results import BoardConfiguration, ConfigurationChange, ConfigurationState
from recorder_sync.recorders.boards.settings import check_gain, differences, summarise, warn_of_setup
from recorder_sync.recorders.link.checkup import as_health, check_up

_RESCUE = "to make a new one, join GP22 to ground, plug the board in, and run flash; its records are kept"
_UART_SETTINGS = ("uart_baud", "pins.uart_tx", "pins.uart_rx")


def required_key(network: Network, serial: str) -> bytes:
    """Returns the board's key. If there is none, the error says how to make one."""
    if key := read_key(network.keys_folder, serial):
        return key
    raise RecorderSyncError(f"{serial}: there is no key in {key_path(network.keys_folder, serial)}; {_RESCUE}")


def wrong_key(network: Network, serial: str) -> RecorderSyncError:
    """Returns the error for a board that refuses its key."""
    return RecorderSyncError(f"{serial} refuses the key in {key_path(network.keys_folder, serial)}; {_RESCUE}")


def read_configuration(address: Address) -> BoardConfiguration:
    """Returns the configuration that the board runs now."""
    with address.call() as (session, status):
        chosen = summarise(read_setup(session.configuration(status.config_id)))
    return BoardConfiguration(serial=status.serial, id=f"{status.config_id:08x}", configuration=chosen)


def configure(
    address: Address, network: Network, reporter: Reporter, wait_s: float, dry_run: bool = False
) -> ConfigurationChange:
    """Sends the board the configuration that the network file describes, and waits up to `wait_s` to see it run."""
    design = cache(partial(listed_setup, network))
    check_before_calling(address, network.file, design)
    with address.call() as (session, status):
        serial = status.serial
        new = design(serial)
        warn_of_setup(network, new, reporter)
        old = read_setup(session.configuration(status.config_id))
        change = ConfigurationChange(serial=serial, state=ConfigurationState.PROPOSED, changes=differences(old, new))
        if not change.changes:
            return replace(change, state=ConfigurationState.UNCHANGED)
        check_gain(old, new)
        if dry_run:
            return change
        network.store.require_writable()
        key = required_key(network, serial)
        notes = as_health(session.health(), session.read_clock()).notes
        if not session.configure(new.data, key):
            raise wrong_key(network, serial)
    reporter.progress(f"{serial}: waiting for it to restart")
    if await_trial(replace(address, serial=serial), network, new, None, notes, reporter, wait_s):
        return replace(change, state=ConfigurationState.APPLIED)
    if any(each.name in _UART_SETTINGS for each in change.changes):
        reporter.warn(f"{serial} goes back to its old UART settings unless it is called within ten minutes")
    reporter.warn(f"{serial} has taken the configuration, but has not been seen running it; it waits for quiet ground")
    return replace(change, state=ConfigurationState.PENDING)


def await_trial(
    address: Address, network: Network, setup: Setup, build: str | None, notes: int, reporter: Reporter, wait_s: float
) -> Health | None:
    """Waits for the board to run `setup`, and the firmware `build` if one is given, and returns its health.

    It returns None if that is not seen within `wait_s`, and raises RecorderSyncError if the board has gone back to what
    it ran before. `notes` is the number of the last note in its logbook before the change.
    """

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
            _warn_of_ignored_clock(status.serial, setup, health, reporter)
            if setup.description.alarm and not (health.has_alarm or health.adc_fault):
                reporter.warn(f"{status.serial} watches none of its levels, since its firmware has no alarm; flash it")
            network.adopt(status.serial, address.url, setup)
            key = read_key(network.keys_folder, status.serial)
            return check_up(session, network.store.log, status.serial, key, reporter).health

    return keep_trying(look, wait_s)


def _warn_of_ignored_clock(serial: str, setup: Setup, health: Health, reporter: Reporter) -> None:
    wanted_mhz = summarise(setup).get("clock_mhz")
    if isinstance(wanted_mhz, int) and health.clock_mhz not in (wanted_mhz, max(wanted_mhz, LEAST_USB_CLOCK_MHZ)):
        reporter.warn(
            f"{serial} ignores clock_mhz, and runs at its full clock. For that setting it needs a working card, and"
            " firmware of release 0.2.0 or later that was flashed with the compiler"
        )
