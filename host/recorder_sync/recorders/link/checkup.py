"""The part of a visit that is about the board itself: its clock, its logbook and its health."""

from dataclasses import dataclass

from recorder_shared import timing
from recorder_sync.base import times
from recorder_sync.base.errors import LinkError, RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.base.words import counted
from recorder_sync.network.board_log import BoardLog
from recorder_sync.network.clock import ClockCheck, ClockFlag, ClockSource, needs_correction, quality
from recorder_sync.network.health import Health, LogbookNote, packed_notes, read_health
from recorder_sync.recorders.link.session import ClockReading, Session

_READINGS = 3
_STEP_NS = times.SECOND_NS // 2  # less is only corrected for, since long settings measure the drift best
_LONGEST_HOLDOVER_US = 1_000_000
_HOST_WRONG_NS = 2 * times.SECOND_NS
_EARLIEST_NS = times.parse("2026-01-01 00:00:00")
_NOTES_SHOWN = 5


@dataclass(frozen=True)
class Checkup:
    """What a board reported about itself during one call."""

    health: Health
    notes: list[LogbookNote]  # new to the store


def check_up(session: Session, log: BoardLog, serial: str, key: bytes | None, reporter: Reporter) -> Checkup:
    """Stores a check of the board's clock, its new notes and its health, and warns of whatever is new and bad.

    The clock is also set, if it needs that and there is a key.
    """
    reading = check_clock(session, log, serial, key, reporter)
    report = session.health()
    health, before = as_health(report, reading), log.health(serial)
    unchanged = before and (before.notes, before.restarts) == (health.notes, health.restarts)
    notes = [] if unchanged or not health.notes else log.add_notes(serial, packed_notes(session.logbook()))
    warn_of(notes, serial, reporter)
    _warn_of_changes(health, before, serial, reporter)
    log.add_health(serial, report, health)
    return Checkup(log.health(serial) or health, notes)


def as_health(report: bytes, reading: ClockReading) -> Health:
    """Reads a health report, dated by a reading of the clock. A malformed one raises LinkError."""
    offset_s = None if reading.timing.source == timing.REPLAYED else round(reading.offset_ns / 1e9, 4)
    try:
        return read_health(report, reading.host_ns, quality(reading.timing), offset_s)
    except RecorderSyncError as error:
        raise LinkError(str(error)) from None


def check_clock(session: Session, log: BoardLog, serial: str, key: bytes | None, reporter: Reporter) -> ClockReading:
    """Compares the board's clock with this computer's, and returns the last reading.

    Unless the board has a better time of its own, the check is stored, and the clock is set if it has never been or is
    far out.
    """
    reading = session.read_clock()
    claimed = reading.timing
    if claimed.source == timing.GPS and abs(reading.offset_ns) > _HOST_WRONG_NS + 1000 * reading.error_us:
        reporter.warn(f"{serial}: its GPS time and this computer's differ by {abs(reading.offset_ns) / 1e9:.1f} s")
    if not needs_correction(claimed) and not (
        claimed.source == timing.HOLDOVER and claimed.error_us > _LONGEST_HOLDOVER_US
    ):
        return reading
    if reading.host_ns < _EARLIEST_NS:
        reporter.warn(f"this computer's clock reads {times.iso(reading.host_ns)[:10]}, so no recorder is set by it")
        return reading
    reading = _log_best_reading(session, log, serial)
    if reading.timing.source != timing.HOST or abs(reading.offset_ns) > _STEP_NS + 1000 * reading.error_us:
        if key and session.set_clock(reading, key):
            return _log_best_reading(session, log, serial)
        reporter.warn(f"{serial}: its clock cannot be set without its key; its times are corrected here instead")
    return reading


def _log_best_reading(session: Session, log: BoardLog, serial: str) -> ClockReading:
    """Reads the clock a few times, and stores and returns the reading with the shortest round trip."""
    best = min((session.read_clock() for _ in range(_READINGS)), key=lambda reading: reading.error_us)
    check = ClockCheck(best.timing.setting, best.board_ns, best.offset_ns, best.error_us, ClockSource.HOST)
    log.add_check(serial, check)
    return best


def warn_of(notes: list[LogbookNote], serial: str, reporter: Reporter) -> None:
    """Warns of the last few notes that mean trouble, and says how many more there are."""
    troubles = [note for note in notes if note.is_trouble]
    for note in troubles[-_NOTES_SHOWN:]:
        reporter.warn(f"{serial}: {note}")
    if len(troubles) > _NOTES_SHOWN:
        reporter.warn(f"{serial}: {len(troubles) - _NOTES_SHOWN} more such notes are in its logbook; see `health`")


def _warn_of_changes(health: Health, before: Health | None, serial: str, reporter: Reporter) -> None:
    if ClockFlag.TEST in health.clock.flags:
        reporter.warn(f"{serial} is in test mode, and records no ground motion")
    if health.fault:
        reporter.warn(f"{serial}: {health.fault}")
    records, waveforms = health.lost_records, health.lost_waveforms
    if before and before.lost_records <= records and before.lost_waveforms <= waveforms:
        records, waveforms = records - before.lost_records, waveforms - before.lost_waveforms
    if records or waveforms:
        losses = f"{counted(records, 'record')} and {counted(waveforms, 'waveform')}"
        reporter.warn(f"{serial} has lost {losses} since the last pull")
    lost_s = health.overrun_s + health.damaged_s
    if before and before.restarts == health.restarts:
        lost_s -= before.overrun_s + before.damaged_s
    if lost_s > 0:
        reporter.warn(f"{serial} has lost {lost_s:.3f} s of samples since the last pull")
