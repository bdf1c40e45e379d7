"""One board's health and logbook, either fresh from the board or as the network last stored them."""

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from recorder_sync.network.keys import read_key
from recorder_sync.recorders.boards.attached import Address, named_recorder
from recorder_sync.recorders.boards.results import BoardHealth, HealthWithDrift
from recorder_sync.recorders.link.checkup import check_up


def fresh_health(address: Address, network: Network, reporter: Reporter) -> BoardHealth:
    """Calls the board, and stores its health, new notes and a check of its clock, as a pull does."""
    with address.call() as (session, status):
        check_up(session, network.store.log, status.serial, read_key(network.keys_folder, status.serial), reporter)
    return _from_store(network, status.serial, status.serial)


def stored_health(name: str, network: Network) -> BoardHealth:
    """Returns what is stored of the recorder with that serial number or station. Nothing is called or written."""
    return _from_store(network, named_recorder(name, network) or "", name)


def _from_store(network: Network, serial: str, name: str) -> BoardHealth:
    log = network.store.log
    if not (latest := log.health(serial)):
        raise RecorderSyncError(f"the network has no report from '{name}'; name a recorder of it")
    health = HealthWithDrift(**vars(latest), drift_ppm=log.drift_ppm(serial))
    return BoardHealth(serial=serial, health=health, notes=tuple(log.notes(serial)))
