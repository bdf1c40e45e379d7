"""A board's health reports and logbook notes, read from the bytes that it sent."""

import json
import struct
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum

from recorder_shared import frames, notes, waveform
from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.serialising import internal
from recorder_sync.files.fields import Fields
from recorder_sync.network.clock import Clock, ClockQuality

_EARLIEST_SET_NS = 10**18  # in 2001; a clock that has not been set counts from 1970
# The firmware sends its faults as sentences, without codes. Only this module looks into them.
_ADC_WORDS, _STORAGE_WORDS, _TRIAL_WORD = ("ADC",), ("card", "flash", "storage"), "trial"


@dataclass(frozen=True, kw_only=True)
class Health:
    """One report of a board's state of health. A value that the board cannot measure is None.

    `restarts` and the losses count from the board's first boot, and the other counts from its latest.
    """

    time: datetime  # of the report, by the host's clock
    clock: Clock
    clock_offset_s: float | None  # the host's time less the board's; None for a replay
    version: str
    build: str | None
    on_trial: bool  # a new firmware or configuration that a restart would still undo
    uptime_s: int
    fault: str | None
    supply_v: float | None
    temperature_c: float | None
    storage: str
    free_bytes: int | None
    total_bytes: int | None
    gps: str | None
    satellites: int | None
    noise_counts: tuple[float, ...]
    triggers: int
    overrun_s: float
    damaged_s: float
    free_heap_bytes: int | None
    clock_mhz: int | None  # of the processor
    has_alarm: bool  # whether it watches any levels
    restarts: int
    lost_records: int
    lost_waveforms: int
    triggers_per_day: float | None = None
    time_ns: int = internal()
    alarm_config_id: int | None = internal()  # of the configuration whose levels it watches
    notes: int = internal()  # the number of the latest note in its logbook
    ring: tuple[int, int] | None = internal()  # the first position that it holds, and the one after its last
    adc_fault: str = internal()  # the part of `fault` that is about the converter
    storage_fault: str = internal()  # the part that is about the card or the flash

    def since(self, earlier: "Health | None") -> "Health":
        """Returns this report with its trigger rate since `earlier`, or since boot if that report is of another."""
        triggers, span_s = self.triggers, self.uptime_s
        if earlier and earlier.restarts == self.restarts and earlier.uptime_s < self.uptime_s:
            triggers, span_s = triggers - earlier.triggers, span_s - earlier.uptime_s
        return replace(self, triggers_per_day=round(86400 * triggers / span_s, 1) if span_s else None)


def read_health(data: bytes, time_ns: int, clock: ClockQuality, clock_offset_s: float | None) -> Health:
    """Reads the JSON report that a board sent at `time_ns`. Raises RecorderSyncError if it is malformed."""
    try:
        fields = Fields(json.loads(data), "the health report")
    except (ValueError, RecursionError):
        raise RecorderSyncError("the health report is not JSON") from None

    def text(key: str) -> str | None:
        return fields.text(key) if key in fields else None

    def count(key: str) -> int | None:
        return int(fields.number(key, -(2**31), 2**62)) if key in fields else None

    def thousandths(key: str) -> float | None:
        return None if (value := count(key)) is None else value / 1000

    def faults_about(words: tuple[str, ...]) -> str:
        return "; ".join(each for each in (text("fault") or "").split(". ") if any(word in each for word in words))

    ring = fields.interval("ring") if "ring" in fields else None
    if ring and not 0 <= ring[0] < ring[1] < 2**32:
        raise fields.error("'ring' is out of range")
    return Health(
        time=times.to_datetime(time_ns),
        clock=clock.result(),
        clock_offset_s=clock_offset_s,
        version=fields.text("version"),
        build=text("build"),
        on_trial=fields.flag("trial", False),
        uptime_s=count("uptime_s") or 0,
        fault=text("fault") or None,
        supply_v=thousandths("supply_mv"),
        temperature_c=thousandths("temperature_millic"),
        storage=fields.text("storage"),
        free_bytes=count("free_bytes"),
        total_bytes=count("total_bytes"),
        gps=text("gps"),
        satellites=count("satellites"),
        noise_counts=tuple(round(noise_q6 / 64, 2) for noise_q6 in fields.numbers("noise_q6")),
        triggers=count("triggers") or 0,
        overrun_s=thousandths("overrun_ms") or 0,
        damaged_s=thousandths("damaged_ms") or 0,
        free_heap_bytes=count("free_heap_bytes"),
        clock_mhz=count("clock_mhz"),
        has_alarm="alarm" in fields,
        alarm_config_id=count("alarm"),
        restarts=max((count("starts") or 0) - 1, 0),
        lost_records=count("lost_records") or 0,
        lost_waveforms=count("lost_waveforms") or 0,
        time_ns=time_ns,
        notes=count("notes") or 0,
        ring=ring and (int(ring[0]), int(ring[1])),
        adc_fault=faults_about(_ADC_WORDS),
        storage_fault=faults_about(_STORAGE_WORDS),
    )


class NoteKind(StrEnum):
    """What a logbook's note is about. The order is that of the numbers in `recorder_shared.notes`."""

    START = "start"
    CRASH = "crash"
    FAULT = "fault"
    CLOCK_STEP = "clock_step"
    LOST_WAVEFORM = "lost_waveform"
    LOST_RECORD = "lost_record"


_NOTE_KINDS = dict(enumerate(NoteKind))
_WHAT_IS_LOST = {NoteKind.LOST_WAVEFORM: "waveform", NoteKind.LOST_RECORD: "record"}


@dataclass(frozen=True, kw_only=True)
class LogbookNote:
    """One entry of a board's logbook."""

    kind: NoteKind
    time: datetime  # for a loss, that of the record's first frame
    value: int  # for a loss, the record's peak in counts (0 for a pulse); for a clock step, its size in ns
    cause: str
    number: int = internal()
    time_ns: int = internal()
    setting: int = internal()  # of the board's clock, as in `ClockCheck`

    @property
    def is_trouble(self) -> bool:
        return self.kind not in (NoteKind.START, NoteKind.CLOCK_STEP)

    @property
    def is_dated(self) -> bool:
        """Whether `time` is a real date, and not the count of a clock that had yet to be set."""
        return self.time_ns > _EARLIEST_SET_NS

    @property
    def is_failed_trial(self) -> bool:
        """Whether it says that the board gave up a new firmware or configuration, and went back to the old one."""
        return self.kind == NoteKind.FAULT and _TRIAL_WORD in self.cause

    def shifted(self, offset_ns: int) -> "LogbookNote":
        """Returns the note with a correction added to its time."""
        time_ns = self.time_ns + offset_ns
        return replace(self, time=times.to_datetime(time_ns), time_ns=time_ns)

    def __str__(self) -> str:
        when = times.iso(self.time_ns)[:19] if self.is_dated else "an unknown time"
        if self.kind == NoteKind.CLOCK_STEP:
            return f"GPS stepped the clock by {self.value / 1e9:+.4f} s at {when}"
        if self.kind in _WHAT_IS_LOST:
            peak = f" (peak {self.value} counts)" if self.value else ""
            return f"lost the {_WHAT_IS_LOST[self.kind]} of {when}{peak}: {self.cause}"
        return f"{self.kind} at {when}: {self.cause}"


def packed_notes(logbook: bytes) -> list[bytes]:
    """Returns the undamaged notes in the bytes of a logbook's files, each still packed."""
    size = struct.calcsize(notes.LAYOUT)
    return [
        frame.payload
        for frame in frames.Reader(size + notes.MAX_TEXT_BYTES).feed(logbook + b"\0")
        if (frame.version, frame.kind) == (waveform.JOURNAL_VERSION, waveform.NOTE_ENTRY) and len(frame.payload) >= size
    ]


def read_note(packed: bytes) -> LogbookNote:
    """Unpacks one of `packed_notes`. A kind that this release does not know is taken as a fault."""
    number, _, _, _, kind, time_ns, value, setting = struct.unpack_from(notes.LAYOUT, packed)
    return LogbookNote(
        kind=_NOTE_KINDS.get(kind, NoteKind.FAULT),
        time=times.to_datetime(time_ns),
        value=value,
        cause=packed[struct.calcsize(notes.LAYOUT) :].decode(errors="replace"),
        number=number,
        time_ns=time_ns,
        setting=setting,
    )
