"""One sensor's samples as the pickers see them, with no knowledge of the store."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from recorder_sync.base.times import SECOND_NS
from recorder_sync.network.picks import Pick
from recorder_sync.network.velocity_model import Floats

_LEAST_PERIOD_FRAMES = 5


@dataclass(frozen=True)
class Channels:
    """The live channels of a sensor, a row each, with NaN where samples were lost. The verticals come first."""

    samples: Floats
    verticals: int
    rate_hz: float
    band_hz: tuple[float, float]  # the trigger's, which sets the pickers' bands and their scale of time

    @property
    def period(self) -> float:
        """That of the band's middle, in frames."""
        return period_s(self.band_hz, self.rate_hz) * self.rate_hz


def period_s(band_hz: tuple[float, float], rate_hz: float) -> float:
    return max(1 / math.sqrt(band_hz[0] * band_hz[1]), _LEAST_PERIOD_FRAMES / rate_hz)


@dataclass(frozen=True, eq=False)
class Waveform:
    """A record or a window. `read` gives its channels from one frame to another, or None if it has none."""

    station_id: str
    channels: Mapping[str, str]  # by phase, the LOCATION.CHANNEL on which a pick is put
    start_ns: int
    end_ns: int
    frames: int
    period_s: float
    good_clock: bool
    clock_error_s: float
    upward: int  # the sign that upward motion has on the vertical, or 0 if there is no vertical
    read: Callable[[int, int], Channels | None]

    def frame(self, time_ns: int) -> int:
        return round((time_ns - self.start_ns) * self.frames / (self.end_ns - self.start_ns))

    def time_ns(self, frame: int) -> int:
        return self.start_ns + frame * (self.end_ns - self.start_ns) // self.frames

    def pick(self, phase: str, frame: int, error_s: float, level: float) -> Pick:
        """A pick at that frame, with the clock's error added to its own."""
        error_s = round(math.hypot(error_s, self.clock_error_s / 2 if self.good_clock else 0), 4)
        return Pick(
            self.station_id,
            phase,
            self.time_ns(frame),
            error_s,
            self.channels[phase],
            self.good_clock,
            level=round(level, 1),
        )


def holding(waveforms: Sequence[Waveform], start_ns: int, end_ns: int) -> Waveform | None:
    """Returns the waveform that holds most of that time, and of equals the one with the longest lead before it."""

    def worth(each: Waveform) -> tuple[int, int]:
        lead_ns = min(start_ns - each.start_ns, round(20 * each.period_s * SECOND_NS))
        return min(end_ns, each.end_ns) - max(start_ns, each.start_ns), lead_ns

    return max(
        (each for each in waveforms if each.start_ns < end_ns and start_ns < each.end_ns), key=worth, default=None
    )


def bridged(samples: Floats) -> Floats:
    """Returns each row with its gaps drawn across, and moved to begin at zero so that a filter starts quietly."""
    rows = np.array(samples)
    for row in rows:
        if (is_lost := np.isnan(row)).all():
            row[:] = 0
        elif is_lost.any():
            row[is_lost] = np.interp(np.flatnonzero(is_lost), np.flatnonzero(~is_lost), row[~is_lost])
    return np.asarray(rows - rows[:, :1], float)
