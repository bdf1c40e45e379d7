"""Asks a recorder for a calibration pulse."""

from recorder_sync.base.errors import LinkError
from recorder_sync.network.folder import Network
from recorder_sync.network.keys import key_path, read_key
from recorder_sync.recorders.link.session import Session
from recorder_sync.recorders.link.transport import Transport, close_port, open_port


def fire_url(url: str, network: Network, new_baseline: bool, baud: int, timeout_s: float) -> str:
    """Asks the recorder at that url to fire a pulse once the ground is quiet, and returns its serial number."""
    port = open_port(url, baud)
    try:
        session = Session(Transport(port, baud, timeout_s))
        serial = session.hello().serial
        if not (key := read_key(network.keys_folder, serial)):
            raise LinkError(f"a pulse needs the recorder's key, in {key_path(network.keys_folder, serial)}")
        if not session.calibrate(key, new_baseline):
            raise LinkError(f"{serial} refuses the key")
        return serial
    finally:
        close_port(port, url)
