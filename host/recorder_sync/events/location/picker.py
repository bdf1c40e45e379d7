"""Finds every moment at which a waveform grows, as a candidate for P or S. The associator chooses among them.

P is looked for on the vertical, and S on the horizontals. All lengths of time are in periods of the trigger's band, so
that the same method suits a mine and a region.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from recorder_sync.events.location.bands import Bands, Frames, Power
from recorder_sync.events.location.waveform import Channels
from recorder_sync.network.velocity_model import Floats

LEAST_RISE = 0.4  # noise does that every few seconds
BEFORE, AFTER = 7, 1.3  # the periods that are compared, for a sharp arrival

_EMERGENT = 5  # an emergent arrival shows its size only over this many times as long
_NEAR_TRIGGER = 3  # periods
_TRIGGER_RISE = {"P": 1.6, "S": 1.0}  # what a board's onset is worth, without a waveform to measure


@dataclass(frozen=True)
class Candidate:
    """A moment in a record that may be the arrival of P or S."""

    phase: str  # "P" or "S"
    frame: int
    error_s: float
    rise: float  # the natural logarithm of the ratio of amplitudes across it
    fit: float = 1.0  # 0 to 1: how well the direction of motion suits the phase
    level: float = 0.0  # of what follows, in counts
    triggered: bool = False  # the board noted an onset here


def find_candidates(channels: Channels, triggers: Sequence[int]) -> list[Candidate]:
    """Returns the possible arrivals in one record. `triggers` are the frames at which the board noted an onset."""
    bands, period = Bands(channels), channels.period
    found = []
    for phase, power in (("P", bands.upright), ("S", bands.horizontal)):
        frames, doubts, rises = _rises(power, period)
        ends = frames + round(2 * AFTER * period)
        fits, levels = bands.fit(phase, frames, ends), bands.whole.level(frames, ends)
        columns = frames, doubts, rises, fits, levels, bands.is_whole(2 * frames - ends, ends)
        found += [
            Candidate(
                phase, frame, error_s(phase, doubt, rise, channels), round(rise, 3), round(fit, 3), round(size, 1)
            )
            for frame, doubt, rise, fit, size, is_whole in zip(*(each.tolist() for each in columns), strict=True)
            if is_whole
        ]
    for trigger in triggers:
        found = _with_trigger(found, trigger, period, channels.rate_hz)
    return sorted(found, key=lambda candidate: (candidate.frame, candidate.phase))


def error_s(phase: str, doubt: float, rise: float, channels: Channels) -> float:
    """A pick's sd. The first swings of a weak arrival are lost in the noise, which its `doubt` does not show."""
    blur = channels.period * ((0.1 if phase == "P" else 0.3) + 0.2 / max(rise, LEAST_RISE))
    return round(math.hypot(doubt, 1, blur) / channels.rate_hz, 4)


def triggers_alone(triggers: Sequence[int], period_s: float) -> list[Candidate]:
    """The board's own onsets as candidates, for a record whose waveform has not come or never will."""
    return [
        Candidate(phase, trigger, round(period_s, 4), rise, triggered=True)
        for trigger in triggers
        for phase, rise in _TRIGGER_RISE.items()
    ]


def _with_trigger(found: list[Candidate], trigger: int, period: float, rate_hz: float) -> list[Candidate]:
    """Marks the candidates at a board's onset. If none is there, the onset becomes a weak one."""
    for phase in "PS":
        near = [each for each in found if each.phase == phase and abs(each.frame - trigger) <= _NEAR_TRIGGER * period]
        if best := max(near, key=lambda each: each.rise, default=None):
            found = [replace(each, triggered=True) if each is best else each for each in found]
        else:
            found = [*found, Candidate(phase, trigger, round(2 * period / rate_hz, 4), LEAST_RISE, triggered=True)]
    return found


def _rises(power: Power, period: float) -> tuple[Frames, Floats, Floats]:
    """Returns the frame of each rise, the doubt in that frame, and its size.

    An emergent rise adds to the size of the sharp one that begins it, or else is a candidate of its own.
    """
    frames, doubts, rises = _crests(power, period, 1)
    alone = []
    for frame, doubt, rise in zip(*_crests(power, period, _EMERGENT), strict=True):
        near = np.flatnonzero(np.abs(frames - frame) <= 2 * AFTER * period)
        if len(near):
            best = near[rises[near].argmax()]
            rises[best] = max(rises[best], (rises[best] + rise) / 2)
        else:
            alone.append((frame, doubt + period, 0.8 * rise))
    more = np.reshape(alone, (-1, 3)).T
    return np.append(frames, more[0]).astype(np.int64), np.append(doubts, more[1]), np.append(rises, more[2])


def _crests(power: Power, period: float, stretch: float) -> tuple[Frames, Floats, Floats]:
    from scipy import signal

    before, after = round(BEFORE * period * math.sqrt(stretch)), round(AFTER * period * stretch)
    at = np.arange(before // 2, power.frames - after // 2, max(after // 8, 1))
    rise = power.rise(at - before, at, at + after)
    crests = signal.find_peaks(np.append(rise, 0), height=LEAST_RISE, prominence=LEAST_RISE / 3, distance=4)[0]
    frames, doubts = power.changes(at[crests], 3 * after // 2, after, period)
    order = np.argsort(-rise[crests], kind="stable")
    kept = order[np.unique(frames[order], return_index=True)[1]]  # two crests may lead to one frame
    return frames[kept], doubts[kept], rise[crests][kept]
