"""The records and pulses that the store returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

from recorder_shared import pulse as pulses
from recorder_shared import summary as summaries
from recorder_shared.pulse import PulseSummary
from recorder_shared.summary import Summary
from recorder_sync.base import times
from recorder_sync.instrument.setup import Setup
from recorder_sync.network.clock import ClockQuality

_Summary = TypeVar("_Summary", Summary, PulseSummary)


@dataclass(frozen=True)
class _Stored(Generic[_Summary]):
    id: int
    recorder: str
    digest: str
    summary: _Summary  # with the correction of its time added
    setup: Setup
    waveform_state: str
    waveform_file: str | None
    offered_ns: int  # when a recorder last offered it
    clock: ClockQuality

    @cached_property
    def end_ns(self) -> int:
        return self.summary.time_ns(self.summary.frames)


class Record(_Stored[Summary]):
    """What a recorder kept of one trigger."""

    triggered = True

    def pick_channel(self, phase: str) -> str:
        """Returns the LOCATION.CHANNEL on which to put a pick: the vertical for P, and a horizontal for S."""
        description = self.setup.description
        fitting = (each for each in description.channels if each.vertical == (phase == "P"))
        return f"{description.location}.{next(fitting, description.channels[0]).code}"

    @property
    def time_ns(self) -> int:
        return self.onsets_ns[0]

    @cached_property
    def onsets_ns(self) -> list[int]:
        return [self.summary.time_ns(segment.onset) for segment in self.summary.segments]

    def place_ns(self, place_ds: int) -> int:
        """The time of a place that its summary gives in tenths of a second from the first sample."""
        return self.summary.start_ns + place_ds * times.SECOND_NS // 10


class Window(Record):
    """Samples that were asked of a recorder that did not trigger. The summary is blank, with one onset at its end."""

    triggered = False


class Rehearsal(Record):
    """A record made in test mode. Only `Store.rehearsals` returns these, so none reaches an event or an export."""


class Pulse(_Stored[PulseSummary]):
    """What a recorder kept of one calibration pulse."""

    @property
    def time_ns(self) -> int:
        """The time at which the calibration current came on."""
        return self.summary.time_ns(self.summary.on)


Stored = Record | Pulse


def unpack_summary(packed: bytes) -> Summary | PulseSummary:
    return pulses.unpack(packed) if pulses.is_pulse(packed) else summaries.unpack(packed)
