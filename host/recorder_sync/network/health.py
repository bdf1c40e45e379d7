"""A board's health reports and logbook notes, read from the bytes that it sent."""

import json
import struct
from dataclasses import dataclass, replace
from typing import Any

from recorder_shared import frames, notes, waveform
from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.files.fields import Fields
from recorder_sync.network.clock import ClockQuality

NOTE_KINDS = ("start", "crash", "fault", "clock_step", "lost_waveform", "lost_record")


@dataclass(frozen=True)
class Health:
    """What a board cannot measure is None. Starts and losses count from its first boot, the rest from its last."""

    time_ns: int  # by the host's clock
    clock: ClockQuality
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
    restarts: int
    lost_records: int
    lost_waveforms: int
    notes: int
    ring: tuple[int, int] | None  # the positions that it holds, from and before
    triggers_per_day: float | None = None

    def since(self, earlier: "Health | None") -> "Health":
        """With the trigger rate since that report if it is of the same boot, and else since boot."""
        triggers, span_s = self.triggers, self.uptime_s
        if earlier and earlier.restarts == self.restarts and earlier.uptime_s < self.uptime_s:
            triggers, span_s = triggers - earlier.triggers, span_s - earlier.uptime_s
        return replace(self, triggers_per_day=round(86400 * triggers / span_s, 1) if span_s else None)

    def as_json(self) -> dict[str, Any]:
        values = {name: value for name, value in vars(self).items() if name not in ("time_ns", "notes", "ring")}
        return {"time": times.iso(self.time_ns)} | values | {"clock": vars(self.clock.result())}


def read_health(data: bytes, time_ns: int, clock: ClockQuality, clock_offset_s: float | None) -> Health:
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

    ring = fields.interval("ring") if "ring" in fields else None
    if ring and not 0 <= ring[0] < ring[1] < 2**32:
        raise fields.error("'ring' is out of range")
    return Health(
        time_ns,
        clock,
        clock_offset_s,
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
        restarts=max((count("starts") or 0) - 1, 0),
        lost_records=count("lost_records") or 0,
        lost_waveforms=count("lost_waveforms") or 0,
        notes=count("notes") or 0,
        ring=ring and (int(ring[0]), int(ring[1])),
    )


@dataclass(frozen=True)
class Note:
    number: int
    kind: str  # one of NOTE_KINDS
    time_ns: int  # for a loss, the record's first frame
    value: int  # for a loss, its peak in counts (0 for a pulse); for a step, its size in ns
    setting: int
    text: str  # the cause

    @property
    def is_trouble(self) -> bool:
        return self.kind not in ("start", "clock_step")

    def as_json(self) -> dict[str, Any]:
        return {"kind": self.kind, "time": times.iso(self.time_ns), "value": self.value, "cause": self.text}

    def __str__(self) -> str:
        when = times.iso(self.time_ns)[:19] if self.time_ns > 10**18 else "an unknown time"
        if self.kind == "clock_step":
            return f"GPS stepped the clock by {self.value / 1e9:+.4f} s at {when}"
        if self.kind.startswith("lost_"):
            peak = f" (peak {self.value} counts)" if self.value else ""
            return f"lost the {self.kind[5:]} of {when}{peak}: {self.text}"
        return f"{self.kind} at {when}: {self.text}"


def packed_notes(logbook: bytes) -> list[bytes]:
    """The sound entries of a logbook's files."""
    size = struct.calcsize(notes.LAYOUT)
    return [
        frame.payload
        for frame in frames.Reader(size + notes.MAX_TEXT_BYTES).feed(logbook + b"\0")
        if (frame.version, frame.kind) == (waveform.JOURNAL_VERSION, waveform.NOTE_ENTRY) and len(frame.payload) >= size
    ]


def read_note(packed: bytes) -> Note:
    number, _, _, _, kind, time_ns, value, setting = struct.unpack_from(notes.LAYOUT, packed)
    text = packed[struct.calcsize(notes.LAYOUT) :].decode(errors="replace")
    return Note(number, NOTE_KINDS[kind] if kind < len(NOTE_KINDS) else "fault", time_ns, value, setting, text)
