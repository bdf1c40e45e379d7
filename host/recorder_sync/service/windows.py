"""Asks a recorder for the windows that are wanted of it, within the link time that the network file allows."""

from time import monotonic, time_ns

from recorder_sync.base import times
from recorder_sync.base.progress import Reporter
from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.wanted import Wanted, wanted_windows
from recorder_sync.network.folder import Network
from recorder_sync.recorders.link.ring import fetch_window
from recorder_sync.recorders.link.session import Session
from recorder_sync.recorders.windows import store_window

BETWEEN_RECORDS_S = 30  # a slow link must get back to its records

_LATEST_EVENTS, _LATEST_TRIGGERS = 50, 300
_LONGEST_NS = 120 * SECOND_NS  # of one window, behind which a new record would have to wait
_HOUR_NS = 3600 * SECOND_NS
_WRITTEN_NS = 10 * SECOND_NS  # until then the board may yet trigger on it, or the ring not hold its end


def windows_due(network: Network, serial: str) -> list[Wanted]:
    """The windows that the recorder can be asked for now, the most valuable first."""
    store = network.store
    health, setups = store.log.health(serial), store.setups(serial)
    if not health or not health.ring or not setups or _time_left_s(network, serial) <= 0:
        return []
    triggers, events = store.latest_records(_LATEST_TRIGGERS), store.catalogue.entries(latest=_LATEST_EVENTS)
    wanted = wanted_windows(network, setups[-1][1], triggers, events, store.contacts.windows_asked(serial), _LONGEST_NS)
    return [each for each in wanted if health.clock_offset_s is None or health.time_ns > each.end_ns + _WRITTEN_NS]


def _time_left_s(network: Network, serial: str) -> float:
    return network.file.window_s_per_hour - network.store.contacts.window_link_s(serial, time_ns() - _HOUR_NS)


def fetch_windows(
    session: Session, network: Network, serial: str, reporter: Reporter, within_s: float = BETWEEN_RECORDS_S
) -> int:
    """Fetches and stores the windows that are due, and returns how many it stored.

    It begins no window after `within_s`, or once the hour's link time is spent, or while the recorder is recording.
    """
    until_s, stored = monotonic() + within_s, 0
    for wanted in windows_due(network, serial):
        if (begun_s := monotonic()) > until_s or session.hello().recording:
            break
        when = times.iso(wanted.start_ns)[:19]
        if _time_left_s(network, serial) <= 0:
            reporter.warn(f"{serial}: this hour's window_s_per_hour is spent, so its other windows wait")
            break
        reporter.progress(f"{serial}: asking for its window from {when}")
        answered = None
        try:
            if not (stretches := fetch_window(session, network, wanted.start_ns, wanted.end_ns, reporter)):
                reporter.warn(f"{serial} no longer holds the window from {when}, which its neighbours recorded")
            stored += store_window(network, serial, stretches)
            answered = wanted.start_ns, wanted.end_ns
        finally:  # a transfer that fails has used the link too
            network.store.contacts.note_window(serial, answered, monotonic() - begun_s)
    return stored
