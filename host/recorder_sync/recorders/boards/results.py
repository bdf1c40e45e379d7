"""The results of looking after a board. They are kept apart from the code that makes them, which is slow to load."""

from collections.abc import Generator, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Self

from recorder_sync.base.serialising import internal
from recorder_sync.network.alarms import Alarm
from recorder_sync.network.clock import Clock
from recorder_sync.network.health import Health, LogbookNote
from recorder_sync.network.outbox import Alert

if TYPE_CHECKING:
    import obspy

SettingValue = bool | int | float | str | list[str] | None


@dataclass(frozen=True, kw_only=True)
class AlarmTest:
    """The alarm that a board raised when it was asked to, its `alerts`, and the `errors` of any that could not go."""

    alarm: Alarm
    alerts: tuple[Alert, ...] = ()
    errors: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class AttachedBoard:
    """A Pico with MicroPython on one of this computer's USB ports."""

    serial: str
    port: str
    station: str | None  # if the network file lists the board's channels


@dataclass(frozen=True, kw_only=True)
class FirmwareBuild:
    """The compiled firmware, as it was written to a folder."""

    build: str  # its id, which a board that runs it reports in its health
    architecture: str
    files: tuple[str, ...]  # their paths from that folder, which are also their paths on a board
    bytes: int


@dataclass(frozen=True, kw_only=True)
class FlashedBoard:
    """A board that has been flashed, and has passed the trial of its new firmware."""

    serial: str
    station: str
    slot: str  # "a" or "b": which of the board's two places for a firmware it now runs from
    architecture: str
    new_key: bool  # whether a key was made for it, in the network's folder `keys`
    health: Health


@dataclass(frozen=True, kw_only=True)
class BoardConfiguration:
    """The configuration that a board runs now."""

    serial: str
    id: str  # the configuration's checksum, in hexadecimal
    configuration: Mapping[str, SettingValue]  # under the network file's names, such as "trigger.on_ratio"


class ConfigurationState(StrEnum):
    """How far a change to a board's configuration has got."""

    UNCHANGED = "unchanged"  # the board already runs what the network file describes
    PROPOSED = "proposed"  # this was a dry run
    APPLIED = "applied"
    PENDING = "pending"  # the board has taken it, but has not yet been seen running it


@dataclass(frozen=True, kw_only=True)
class SettingChange:
    """One setting in which the network file differs from what the board ran."""

    name: str
    from_: SettingValue
    to: SettingValue


@dataclass(frozen=True, kw_only=True)
class ConfigurationChange:
    """What configuring a board changed, or would change."""

    serial: str
    state: ConfigurationState
    changes: tuple[SettingChange, ...]


@dataclass(frozen=True)
class SelfTestCheck:
    """One line of a self-test, such as "ADC" or "noise EHZ"."""

    check: str
    passed: bool | None  # None if it could not be tried, which does not fail the test
    detail: str


@dataclass(frozen=True, kw_only=True)
class SelfTest:
    """A board's pass/fail sheet."""

    serial: str
    passed: bool
    checks: tuple[SelfTestCheck, ...]
    station: str = internal()


@dataclass(frozen=True, kw_only=True)
class HealthWithDrift(Health):
    """A health report, with the drift that the host's checks have found in the board's clock."""

    drift_ppm: float | None  # positive if the clock runs fast


@dataclass(frozen=True, kw_only=True)
class BoardHealth:
    """A board's latest health report, and all that has been stored of its logbook."""

    serial: str
    health: HealthWithDrift
    notes: tuple[LogbookNote, ...]


@dataclass(frozen=True, kw_only=True)
class TracePiece:
    """A tenth of a second of what a board senses."""

    time: datetime  # of the first sample, by the board's clock
    samples: tuple[tuple[int | None, ...], ...]  # in counts, by channel; a lost sample is None
    swings: tuple[int | None, ...] = internal()  # each channel's furthest departure from its offset, with the sign


class LiveTrace(Iterator[TracePiece]):
    """Yields what a board senses, a piece at a time, as it happens.

    The board's port stays open until the last piece. To stop sooner, use it in a `with` statement or call `close`.
    """

    def __init__(
        self, serial: str, rate_hz: float, channels: tuple[str, ...], pieces: Iterator[TracePiece], call: ExitStack
    ) -> None:
        self.serial, self.rate_hz, self.channels = serial, rate_hz, channels
        self._call = call
        self._pieces = self._within_call(pieces)

    def _within_call(self, pieces: Iterator[TracePiece]) -> Generator[TracePiece, None, None]:
        with self._call:
            yield from pieces

    def __next__(self) -> TracePiece:
        return next(self._pieces)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._pieces.close()
        self._call.close()  # a generator that never began does not leave its `with`


@dataclass(frozen=True, kw_only=True)
class WindowStretch:
    """A part of a window that has no break in it."""

    start: datetime
    end: datetime
    clock: Clock


@dataclass(frozen=True, kw_only=True)
class RingWindow:
    """What a board's continuous ring held of a time window."""

    output: Path | None  # the miniSEED file, if one was asked for
    stretches: tuple[WindowStretch, ...]
    _stream: "obspy.Stream" = internal()

    @property
    def stream(self) -> "obspy.Stream":
        """The samples in counts, with a trace for each channel of each stretch. Lost samples split a trace."""
        return self._stream
