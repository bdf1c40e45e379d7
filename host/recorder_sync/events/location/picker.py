"""Finds every moment at which a waveform grows, as a candidate for P or S. The associator chooses among them.

The stretch before each crest of the envelope is split repeatedly where its variance changes most (Maeda's AIC). P is
looked for on the vertical, and S on the horizontals.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.float64]

_CREST_RATIO = 2.0  # of amplitude, over the trough before it
_LEAST_RISE = 1.7
_LOOK_PERIODS = 4  # of the band's middle: the envelope's width, and how far a rise is looked at
_NEAR_TRIGGER_PERIODS = 2


@dataclass(frozen=True)
class Candidate:
    """A moment in a record that may be the arrival of P or S."""

    phase: str  # "P" or "S"
    frame: int
    error_s: float
    credence: float  # 0 to 1: how much it looks like that phase
    level: float = 0.0  # of what follows, in counts
    triggered: bool = False  # the board noted an onset here


class _Power:
    """The power of some channels together, with running sums that give any stretch's mean at once."""

    def __init__(self, channels: Sequence[Samples]) -> None:
        self.values = np.mean(np.square(channels), axis=0)
        self.values += 1e-9 * self.values.mean() + 1e-3
        self._sums = np.concatenate(([0], np.cumsum(self.values)))

    def rms(self, start: int, end: int) -> float:
        start = min(max(start, 0), len(self.values) - 1)
        end = min(max(end, start + 1), len(self.values))
        return math.sqrt(max(self._sums[end] - self._sums[start], 1e-9) / (end - start))

    def change(self, start: int, end: int, margin: int) -> tuple[int, float] | None:
        """The likeliest frame at which it rose, and by how many frames that is in doubt."""
        at = np.arange(start + margin, end - margin)
        if not len(at):
            return None
        before = np.maximum(self._sums[at] - self._sums[start], 1e-9) / (at - start)
        after = np.maximum(self._sums[end] - self._sums[at], 1e-9) / (end - at)
        aic = np.where(after > before, (at - start) * np.log(before) + (end - at) * np.log(after), np.inf)
        if not np.isfinite(aic[best := int(aic.argmin())]):
            return None
        # About `margin` samples make one independent observation.
        likelihood = np.exp((aic[best] - aic) / (2 * margin))
        return int(at[best]), math.sqrt(np.average((at - at[best]) ** 2, weights=likelihood))


def find_candidates(
    verticals: Sequence[Samples],
    horizontals: Sequence[Samples],
    rate_hz: float,
    band_hz: tuple[float, float],
    triggers: Sequence[int],
) -> list[Candidate]:
    """Returns the possible arrivals in one record's channels, in which lost samples are NaN.

    `band_hz` is the trigger's pass band, and `triggers` are the frames at which the board noted an onset.
    """
    from scipy import ndimage, signal  # slow to load, and a record is picked only once

    period = rate_hz / math.sqrt(band_hz[0] * band_hz[1])
    look = max(8, round(_LOOK_PERIODS * period))
    margin = max(2, round(period / 4))
    sections = signal.butter(2, (band_hz[0], min(2 * band_hz[1], 0.45 * rate_hz)), "bandpass", fs=rate_hz, output="sos")
    lost = np.isnan([*verticals, *horizontals]).any(axis=0)
    spoiled = ndimage.maximum_filter1d(lost, 2 * look + 1)
    upright, level = (
        _Power([_filtered(each, sections) for each in group or (*verticals, *horizontals)])
        for group in (verticals, horizontals)
    )

    def described(phase: str, frame: int, doubt: float, rise: float) -> Candidate:
        tilt = math.log(level.rms(frame, frame + look) / upright.rms(frame, frame + look))
        fits = 1 / (1 + math.exp(2 * (tilt - 0.5) if phase == "P" else -2 * (tilt + 0.2)))
        error_s = math.hypot(doubt, 1, period * (0.2 if phase == "P" else 0.5)) / rate_hz
        credence = max(0.1, fits) * (1 - 1.5 / rise)
        return Candidate(phase, frame, round(error_s, 4), round(credence, 3), round(level.rms(frame, frame + 2 * look)))

    found = [
        described(phase, *each)
        for phase, power in (("P", upright), ("S", level))
        for each in _rises(power, look, margin)
        if not spoiled[each[0]]
    ]
    for trigger in triggers:
        found = _with_trigger(found, trigger, period, rate_hz)
    return sorted(found, key=lambda candidate: (candidate.frame, candidate.phase))


def triggers_alone(rate_hz: float, band_hz: tuple[float, float], triggers: Sequence[int]) -> list[Candidate]:
    """The board's own onsets as candidates, for a record whose waveform has not come or never will."""
    found: list[Candidate] = []
    for trigger in triggers:
        found += _with_trigger([], trigger, rate_hz / math.sqrt(band_hz[0] * band_hz[1]), rate_hz)
    return found


def _with_trigger(found: list[Candidate], trigger: int, period: float, rate_hz: float) -> list[Candidate]:
    """An onset of the board's is a candidate for both phases, at the waveform's time for it if there is one."""
    vague_s = round(math.hypot(1, period) / rate_hz, 4)
    for phase, credence in (("P", 0.3 if found else 0.5), ("S", 0.15)):
        near = [
            each
            for each in found
            if each.phase == phase and not each.triggered
            if abs(each.frame - trigger) <= _NEAR_TRIGGER_PERIODS * period + min(each.error_s * rate_hz, 2 * period)
        ]
        if near:
            best = min(near, key=lambda each: abs(each.frame - trigger))
            found = [each for each in found if each is not best]
            error_s = min(best.error_s, vague_s)
            found.append(replace(best, error_s=error_s, credence=max(best.credence, credence), triggered=True))
        else:
            found = [*found, Candidate(phase, trigger, vague_s, credence, triggered=True)]
    return found


def _filtered(samples: Samples, sections: Samples) -> Samples:
    """Filters causally, so that nothing of an arrival comes before it."""
    from scipy import signal

    known = np.flatnonzero(~np.isnan(samples))
    bridged = np.interp(np.arange(len(samples)), known, samples[known])
    return np.asarray(signal.sosfilt(sections, bridged - bridged[0]), dtype=np.float64)


def _rises(power: _Power, look: int, margin: int) -> Iterator[tuple[int, float, float]]:
    """Yields each rise in power: its frame, the doubt in that frame, and the ratio of amplitudes across it."""
    from scipy import ndimage, signal

    envelope = np.log(np.maximum(ndimage.uniform_filter1d(power.values, look), 1e-9)) / 2
    ended = np.append(envelope, envelope.min())  # a record that is cut off may end on its crest
    crests = signal.find_peaks(ended, prominence=math.log(_CREST_RATIO))[0].tolist()
    for earlier, crest in zip([0, *crests], crests, strict=False):
        start = earlier + (look if earlier else 0)
        stretches = [(min(start, crest - look), min(crest + look // 2, len(envelope)))]
        while stretches:
            start, end = stretches.pop()
            start = _past_decay(envelope, max(start, 0), end, look)
            if not (change := power.change(start, end, margin)):
                continue
            frame, doubt = change
            # An emergent arrival shows its size only over a longer time.
            reach = max(look, min(frame - start, end - frame) // 2)
            rise = max(
                power.rms(frame, min(frame + span, end)) / power.rms(max(frame - 2 * span, start), frame)
                for span in (look, reach)
            )
            if rise >= _LEAST_RISE and frame - start >= look // 2:
                yield frame, doubt, rise
                stretches += [(start, frame), (frame + margin, end)]


def _past_decay(envelope: Samples, start: int, end: int, look: int) -> int:
    """What is left of an earlier arrival would pull the split away from a later, smaller one."""
    if end - start < 4 * look:
        return start
    stretch = envelope[start : end - look]
    quiet = np.flatnonzero(stretch <= np.quantile(stretch, 0.2) + math.log(_CREST_RATIO))
    return start + int(quiet[0])
