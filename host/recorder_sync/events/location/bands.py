"""Measures how a waveform's power rises, in four bands.

Each band is compared with its own past. An arrival therefore shows even where another band is full of noise, and an S
shows by its lower frequencies in the coda of P.
"""

from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from recorder_sync.events.location.waveform import Channels, bridged
from recorder_sync.network.velocity_model import Floats

Frames = NDArray[np.int64]

_BANDS = 4
_ABOVE_TRIGGER = 3  # a small earthquake's P is clearest well above the band that is best for triggering
_QUIETEST = 0.02  # counts squared; what rounding leaves in a band


class Power:
    """The power in each band, a row each, with running sums that give any stretch's mean at once."""

    def __init__(self, power: Floats, weights: Floats) -> None:
        # The floor keeps the sums' rounding from looking like an arrival after a very large one.
        power = power + (_QUIETEST + 1e-10 * power.mean(1, keepdims=True))
        self._sums = np.concatenate((np.zeros((len(power), 1)), power.cumsum(1)), axis=1)
        self._weights = weights / weights.sum()
        self.frames = power.shape[1]

    def mean(self, starts: Frames, ends: Frames) -> Floats:
        """Returns a row for each band, and a column for each stretch."""
        starts = np.clip(starts, 0, self.frames - 1)
        ends = np.clip(ends, starts + 1, self.frames)
        return np.asarray(np.maximum((self._sums[:, ends] - self._sums[:, starts]) / (ends - starts), _QUIETEST), float)

    def level(self, starts: Frames, ends: Frames) -> Floats:
        """The rms of each stretch, in all the bands together."""
        return np.asarray(np.sqrt(self.mean(starts, ends).sum(0)), float)

    def rise(self, starts: Frames, frames: Frames, ends: Frames) -> Floats:
        """The rise at each frame, from the stretch that ends there to the one that begins there."""
        return self.rise_between(self.mean(starts, frames), self.mean(frames, ends))

    def rise_between(self, before: Floats, after: Floats) -> Floats:
        """By how much the amplitude has grown between two means: a natural logarithm, averaged over the bands."""
        return np.asarray(self._weights @ np.log(np.maximum(after / before, 1)) / 2, float)

    def changes(self, frames: Frames, before: int, after: int, period: float) -> tuple[Frames, Floats]:
        """Finds the exact frame of the rise near each of these, and by how many frames that is in doubt.

        That is where the variance most probably changes (Maeda's AIC), with each band weighted by how much it rises.
        """
        at = np.clip(frames[:, None] + np.arange(-before, after + 1), 0, self.frames)
        earlier, later = self.mean(frames - before, frames), self.mean(frames, frames + after)
        gains = self._weights[:, None] * np.maximum(1 - earlier / later, 1e-6) / earlier
        sums = np.einsum("bk,bkw->kw", gains, self._sums[:, at] - self._sums[:, at[:, :1]])
        passed, left = at - at[:, :1], at[:, -1:] - at
        first = np.maximum(sums, 1e-12) / np.maximum(passed, 1)
        second = np.maximum(sums[:, -1:] - sums, 1e-12) / np.maximum(left, 1)
        aic = passed * np.log(first) + left * np.log(second)
        margin = max(2, round(period / 6))  # about this many frames make one independent observation
        aic = np.where((second > first) & (np.minimum(passed, left) >= margin), aic, 1e12)
        best = np.where(aic.min(1) < 1e12, np.take_along_axis(at, aic.argmin(1)[:, None], 1)[:, 0], frames)
        likelihood = np.exp((aic.min(1, keepdims=True) - aic) / (2 * margin))
        return best, np.sqrt(((at - best[:, None]) ** 2 * likelihood).sum(1) / likelihood.sum(1))


class Bands:
    """A sensor's channels, filtered causally so that nothing of an arrival comes before it."""

    def __init__(self, channels: Channels) -> None:
        from scipy import signal  # slow to load, and most commands pick nothing

        self._verticals = channels.verticals
        self._edges_hz, sections = _filters(channels.band_hz, channels.rate_hz)
        samples = bridged(channels.samples)
        self._filtered = np.array([signal.sosfilt(each, samples) for each in sections])  # band, channel, frame
        self._squares = np.square(self._filtered)
        self._lost = np.concatenate(([0], np.isnan(channels.samples).any(0).cumsum()))
        self.is_oriented = 0 < self._verticals < len(samples)  # only then can P be told from S by its direction

    def is_whole(self, starts: Frames, ends: Frames) -> NDArray[np.bool_]:
        """Whether no sample of each stretch was lost."""
        return np.asarray(self._lost.take(starts, mode="clip") == self._lost.take(ends, mode="clip"))

    @cached_property
    def upright(self) -> Power:
        """The power in which to look for P. A wide band counts for more, as its power is measured more exactly."""
        squares = self._squares[:, : self._verticals] if self._verticals else self._squares
        return Power(squares.mean(1), np.sqrt(np.diff(self._edges_hz)))

    @cached_property
    def horizontal(self) -> Power:
        """The power in which to look for S."""
        return Power(self._horizontal_squares(), np.ones(_BANDS))

    @property
    def middles_hz(self) -> Floats:
        return np.sqrt(self._edges_hz[1:] * self._edges_hz[:-1])

    @cached_property
    def whole(self) -> Power:
        return Power(self._squares.mean(1), np.sqrt(np.diff(self._edges_hz)))

    def fit(self, phase: str, starts: Frames, ends: Frames) -> Floats:
        """How well the motion in each stretch suits the phase, from 0 to 1. P is mostly vertical, and S horizontal."""
        tilts = np.log(self.horizontal.level(starts, ends) / self.upright.level(starts, ends))
        return np.asarray(
            1 / (1 + np.exp(np.clip(2 * (tilts - 0.8) if phase == "P" else -2 * (tilts + 0.3), -9, 3))), float
        )

    def across(self, p_start: int, p_end: int) -> Power:
        """The power of motion that is both horizontal and at right angles to that of P in these frames.

        P's coda, and waves that were converted on the way, move the ground along the ray. S moves it across the ray.
        """
        if self._filtered.shape[1] < 3:
            return self.horizontal
        first_motion = self._filtered[:, :, p_start:p_end]
        ray = np.linalg.eigh(np.einsum("bit,bjt->ij", first_motion, first_motion))[1][:, -1]
        across = np.maximum(self._squares.sum(1) - np.square(ray @ self._filtered), 0) / 2
        return Power(np.sqrt(across * self._horizontal_squares()), np.ones(_BANDS))

    def _horizontal_squares(self) -> Floats:
        return np.asarray((self._squares[:, self._verticals :] if self.is_oriented else self._squares).mean(1), float)


@lru_cache(maxsize=64)
def _filters(band_hz: tuple[float, float], rate_hz: float) -> tuple[Floats, list[Floats]]:
    from scipy import signal

    edges_hz = np.geomspace(band_hz[0], min(_ABOVE_TRIGGER * band_hz[1], 0.45 * rate_hz), _BANDS + 1)
    return edges_hz, [signal.butter(2, each, "bandpass", fs=rate_hz, output="sos") for each in pairwise(edges_hz)]
