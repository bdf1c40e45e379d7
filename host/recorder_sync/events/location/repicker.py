"""Looks at a waveform again, once it is known about when P or S should come."""

import math
from dataclasses import dataclass, replace

import numpy as np

from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.location.bands import Bands, Frames, Power
from recorder_sync.events.location.envelope import Envelope
from recorder_sync.events.location.picker import AFTER, BEFORE, error_s
from recorder_sync.events.location.waveform import Channels, Waveform, bridged
from recorder_sync.network.picks import Pick, Polarity
from recorder_sync.network.velocity_model import Floats

_S_LENGTH = 0.2  # of S-P: the farther the source, the longer its S takes to build
_STEPS, _GROWTH = 5, 1.15
_POLARITY_ERROR = 0.3  # periods; a vaguer pick may have missed the first swing
_CLEAR_SWING, _POSSIBLE_SWING = 5, 2.5  # times the noise's rms
_LEAST_FIRST_SWING = 0.1  # of the next; a digitiser's filter rings this much before a sharp onset


@dataclass(frozen=True)
class Expected:
    """When an arrival should come, and the times between which it is looked for."""

    time_ns: int
    sd_s: float  # infinite if any time between the limits is as likely
    earliest_ns: int
    latest_ns: int


@dataclass(frozen=True)
class Found:
    """An arrival, with its `rise` and `fit` as a candidate has them."""

    pick: Pick
    rise: float
    fit: float


class Excerpt:
    """A part of a waveform, with enough before it to measure the noise. `Excerpt.of` makes one."""

    def __init__(self, waveform: Waveform, first: int, channels: Channels) -> None:
        self._waveform, self._first, self._channels = waveform, first, channels
        self._bands, self._period = Bands(channels), channels.period
        self._whole = self._bands.whole

    @classmethod
    def of(cls, waveform: Waveform, start_ns: int, end_ns: int) -> "Excerpt | None":
        period_ns = round(waveform.period_s * SECOND_NS)
        first = max(waveform.frame(start_ns - 2 * BEFORE * period_ns), 0)
        end = waveform.frame(end_ns + 3 * period_ns + round(_S_LENGTH * (end_ns - start_ns)))
        channels = waveform.read(first, end)
        return cls(waveform, first, channels) if channels and channels.samples.shape[1] > 2 * channels.period else None

    def p(self, expected: Expected) -> Found | None:
        """Looks on all the channels too, since P is not always steep, nor the vertical always healthy."""
        before, after = round(BEFORE * self._period), round(AFTER * self._period)
        at = self._frames(expected, before // 2)
        tried = []
        for power in (self._bands.upright, self._whole):
            rise = power.rise(at - before, at, at + after)
            if (best := self._likeliest(at, rise, rise, expected)) is not None:
                tried.append(self._found("P", power, at[best], 3 * after // 2, after, rise[best]))
        return max(filter(None, tried), key=lambda each: each.rise, default=None)

    def s(self, p_ns: int, is_picked: bool, expected: Expected) -> Found | None:
        """Finds the rise after P that leads to the strongest motion across the ray. An earlier, weak one is not S."""
        p, period = max(self._frame(p_ns), 0), self._period
        at = self._frames(expected, p + round(period))
        power = self._bands.across(p, p + round(AFTER * period)) if is_picked else self._bands.horizontal
        after = np.maximum(round(AFTER * period), (_S_LENGTH * (at - p)).astype(np.int64))
        starts = np.maximum(at - np.maximum(round(BEFORE * period), 2 * after), p + (at - p) // 10)
        rise = power.rise(starts, at, at + after)
        best = self._likeliest(at, rise, rise + np.log(power.level(at, at + after)), expected)
        if best is None:
            return None
        before = min(max(round(2 * period), after[best]), 3 * (at[best] - p) // 4)
        return self._found("S", power, at[best], before, max(round(period), 2 * after[best] // 3), rise[best])

    def echoes(self, p_ns: int, s_ns: int, lags_s: Floats) -> tuple[Floats, Floats]:
        """Returns the rise that long after P, and that long before S. Two earthquakes a moment apart show in both."""
        p, s, lags = self._frame(p_ns), self._frame(s_ns), np.rint(lags_s * self._channels.rate_hz).astype(np.int64)
        brief = np.minimum(lags // 2, round(AFTER * self._period))
        after_p = self._bands.upright.rise(p + lags - brief, p + lags, p + lags + brief)
        is_larger = self._whole.level(p + lags, p + lags + brief) > self._whole.level(np.full_like(lags, p), p + brief)
        return after_p * is_larger, self._bands.horizontal.rise(s - lags - brief, s - lags, s - lags + brief)

    def p_at(self, time_ns: int, within_s: float, rise: float) -> Found | None:
        """Finds the exact frame of a P that is known to begin about then."""
        frames = round(within_s * self._channels.rate_hz)
        return self._found("P", self._bands.upright, self._frame(time_ns), frames, frames, rise)

    def s_fit(self, start_ns: int, end_ns: int) -> float:
        """How well the motion of a stretch suits S."""
        start, end = np.array([self._frame(start_ns)]), np.array([min(self._frame(end_ns), self._whole.frames)])
        return float(self._bands.fit("S", start, end)[0])

    def lasting_rise(self, start_ns: int, end_ns: int) -> float:
        """The rise on the vertical from the noise before a stretch to its second half."""
        start, end = np.array([self._frame(start_ns)]), np.array([self._frame(end_ns)])
        power = self._bands.upright
        return (
            power.rise_between(
                power.mean(start - round(BEFORE * self._period), start), power.mean((start + end) // 2, end)
            )[0]
            if start > self._period
            else 0
        )

    def swells(self, start_ns: int, end_ns: int) -> bool:
        """Whether the level grows at every step from a start to its peak. An earthquake's rests between P and S."""
        envelope = self.envelope()
        if not len(within := envelope.within(start_ns, end_ns)):
            return False
        peak_ns = int(envelope.times_ns[within[envelope.levels[within].argmax()]]) + envelope.length_ns // 2
        edges = np.linspace(self._frame(start_ns), self._frame(peak_ns), _STEPS + 2).astype(np.int64)[:-1]
        levels = self._whole.level(edges[:-1], edges[1:])
        return bool(edges[1] - edges[0] >= self._period and np.all(levels[1:] > _GROWTH * levels[:-1]))

    def envelope(self) -> Envelope:
        length, step = round(2 * AFTER * self._period), max(round(self._period / 2), 1)
        at = np.arange(min(length, self._whole.frames // 4), self._whole.frames - length // 2, step)
        at = at[self._bands.is_whole(at, at + length)]
        powers, frame_ns = self._whole.mean(at, at + length), SECOND_NS / self._channels.rate_hz
        return Envelope(
            self._waveform.time_ns(self._first) + (at * frame_ns).astype(np.int64),
            np.sqrt(powers.sum(0)),
            np.exp(np.log(self._bands.middles_hz) @ powers / powers.sum(0)),
            round(length * frame_ns),
        )

    def with_polarity(self, p: Pick) -> Pick:
        """Adds the direction of P's first swing, if that stands well clear of the noise and of any swing before it."""
        is_sharp = p.error_s <= _POLARITY_ERROR * self._waveform.period_s + self._waveform.clock_error_s / 2
        if not (is_sharp and self._channels.verticals and self._waveform.upward):
            return p
        sign = _first_swing(self._channels.samples[0], self._frame(p.time_ns), self._period) * self._waveform.upward
        return replace(p, polarity=None if not sign else Polarity.POSITIVE if sign > 0 else Polarity.NEGATIVE)

    def _frame(self, time_ns: int) -> int:
        return self._waveform.frame(time_ns) - self._first

    def _frames(self, expected: Expected, least: int) -> Frames:
        end = min(self._frame(expected.latest_ns), self._whole.frames - round(self._period))
        return np.arange(max(self._frame(expected.earliest_ns), least), end, max(round(self._period / 10), 1))

    def _likeliest(self, at: Frames, rise: Floats, merit: Floats, expected: Expected) -> int | None:
        from scipy import signal

        crests = signal.find_peaks(rise, prominence=0.05)[0]
        late_sd = (at[crests] - self._frame(expected.time_ns)) / self._channels.rate_hz / expected.sd_s
        return int(crests[(merit[crests] - late_sd**2 / 8).argmax()]) if len(crests) else None

    def _found(self, phase: str, power: Power, near: int, before: int, after: int, rise: float) -> Found | None:
        frames, doubts = power.changes(np.array([near]), int(before), int(after), self._period)
        if not self._bands.is_whole(frames - before, frames + after)[0]:
            return None
        ends = frames + round(2 * AFTER * self._period)
        level, fit = float(self._whole.level(frames, ends)[0]), float(self._bands.fit(phase, frames, ends)[0])
        frame, sd_s = self._first + int(frames[0]), error_s(phase, doubts[0], rise, self._channels)
        return Found(self._waveform.pick(phase, frame, sd_s, level), float(rise), fit)


def _first_swing(vertical: Floats, onset: int, period: float) -> int:
    """Returns the sign of the first swing, or 0 if it is in doubt. Nothing is high-passed, as that could turn it."""
    start, quiet_end, end = onset - round(3 * period), onset - max(round(period / 4), 2), onset + round(period)
    if start < 0 or end > len(vertical) or np.isnan(vertical[start:end]).any():
        return 0
    smooth = np.convolve(bridged(vertical[None, start:end])[0], (0.25, 0.5, 0.25))[2:-2]  # without that ringing
    frames, quiet = np.arange(len(smooth)), quiet_end - start - 1
    smooth -= np.polyval(np.polyfit(frames[:quiet], smooth[:quiet], 1), frames)
    noise, motion = math.hypot(smooth[:quiet].std(), 0.3), smooth[quiet:]
    swings = [each[np.abs(each).argmax()] for each in np.split(motion, np.flatnonzero(np.diff(motion > 0)) + 1)]
    first, second, *_ = *(each for each in swings if abs(each) > _POSSIBLE_SWING * noise), 0, 0
    is_clear = abs(first) > max(_CLEAR_SWING * noise, _LEAST_FIRST_SWING * abs(second))
    return int(np.sign(first)) * bool(is_clear)
