"""Has a board raise its alarm without any shaking, and stores the notice that comes back."""

from recorder_sync.base.errors import LinkError, RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.files.tables.header import quoted
from recorder_sync.instrument.alarm import BoardLevel
from recorder_sync.network.alarms import Alarm
from recorder_sync.network.folder import Network
from recorder_sync.recorders.boards.attached import Address
from recorder_sync.recorders.boards.configure import required_key, wrong_key
from recorder_sync.recorders.link.checkup import check_up
from recorder_sync.recorders.link.intake import Intake
from recorder_sync.recorders.link.listener import Listener

_NO_LEVELS = "it has no levels; list its station in a [[facility]] with a level by PGA or PGV, and run configure"
_TRIES = 3  # since a noisy line may lose the notice, and let the answer behind it through


def raise_test_alarm(address: Address, network: Network, level: str | None, seconds: int, reporter: Reporter) -> Alarm:
    """The board pretends that the levels of that name, or all of them, have been crossed."""
    network.store.require_writable()
    listener = Listener(network.store, reporter)
    with address.call() as (session, status):
        serial, key = status.serial, required_key(network, status.serial)
        try:
            setup = Intake(session, serial, address.url, network, reporter).setup(status.config_id)
        except ValueError as error:
            raise LinkError(str(error)) from None
        if not (health := check_up(session, network.store.log, serial, key, reporter).health).has_alarm:
            cause = (health.adc_fault or "its firmware has none; flash it") if setup.description.alarm else _NO_LEVELS
            raise RecorderSyncError(f"{serial} watches for no alarm, since {cause}")
        levels = _mask(setup.description.alarm.levels if setup.description.alarm else (), level, serial)
        listener.begin(serial)
        session.hear_notices(listener.hear)
        session.hello()
        earlier = set(listener.alarms)
        for _ in range(_TRIES):
            if not session.test_alarm(levels, seconds, key):
                raise wrong_key(network, serial)
            if tests := [alarm for alarm in listener.alarms.values() if alarm.test and alarm.id not in earlier]:
                return tests[-1]
    raise LinkError(f"{serial} took the command, but no notice of its alarm came")


def _mask(levels: tuple[BoardLevel, ...], name: str | None, serial: str) -> int:
    if not (mask := sum(1 << bit for bit, level in enumerate(levels) if name in (None, level.name))):
        raise RecorderSyncError(f"{serial} has no level '{name}'; it has {quoted([level.name for level in levels])}")
    return mask
