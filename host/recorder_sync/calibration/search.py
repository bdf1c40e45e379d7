"""Finds and fits the pulses in a recording of which nothing is known.

The strongest swing gives a rough pendulum. Whatever that pendulum cannot predict from its own past is a push, and
from each push to the next the mass swings freely.
"""

import math
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from recorder_sync.calibration.swing import (
    Basis,
    Fit,
    Floats,
    Swing,
    after_impulse,
    after_step,
    first_guesses,
    fit_swing,
)

_TRIES = 5  # of the largest swings, for the first one that is a pendulum's
_MOST_POINTS = 400  # in a rough fit
_LEAST_FRAMES = 32
_PUSH_OVER_NOISE = 6
_LEAST_PUSH = 0.04  # of the largest
_LEAST_LISTED = 0.3  # of the largest pulse, for a swing that cannot be measured to be worth a mention
_WORST_MISFIT = 0.1  # of the peak
_WORST_SD = 0.25
_RAGGED = 3  # times the misfit of the recording's better pulses


class PulseKind(StrEnum):
    """What set the mass swinging."""

    STEP = "step"  # a current was switched, or a weight lifted
    IMPULSE = "impulse"  # a knock
    FREE = "free"  # the push is not seen, or is neither of those


class PulseFlaw(StrEnum):
    """Why a pulse's figures are not to be trusted."""

    MISSHAPEN = "it is not a pendulum's swing"
    FAINT = "too faint or too short to measure"
    OUTSHONE = "too faint beside the others"
    RAGGED = "ragged: the mass was disturbed as it swung"
    CUT_SHORT = "cut short by other shaking"


@dataclass(frozen=True)
class Found:
    """One pulse, with the swing that was fitted to it and that swing's curve."""

    kind: PulseKind
    start_s: float  # from the first sample
    swing: Swing
    first: int  # the sample at which the curve begins
    curve: Floats
    problem: PulseFlaw | None = None


def find_pulses(samples: Floats, rate_hz: float) -> list[Found]:
    """Returns the pulses in order of time, with those that cannot be measured. NaN marks a missing sample."""
    known = np.flatnonzero(np.isfinite(samples))
    if len(known) < 24:
        return []
    filled = np.interp(np.arange(len(samples)), known, samples[known])
    filled -= np.median(filled)
    gaps, samples = np.isnan(samples), _without_rails(samples)
    if not (rough := _rough_pendulum(filled, rate_hz)):
        return []
    pendulum, crest = rough
    period = rate_hz / pendulum.natural_hz
    lag = max(round(period / 16), 1)
    pushes = _pushes(filled, gaps, pendulum, rate_hz, lag)
    wide = 3 * lag  # sees fainter pushes, less sharply
    for onset, over in _pushes(filled, gaps, pendulum, rate_hz, wide):
        if not any(onset - 2 * wide <= last and first <= over + 2 * wide for first, last in pushes):
            pushes = sorted([*pushes, (onset, over)])
    if not pushes or pushes[0][0] > crest + lag:
        pushes.insert(0, (0, 0))  # the recording begins in mid-swing, or the mass was moved too gently to tell
    slowest = -np.roots([1, 2 * pendulum.damping, 1]).real.max() * 2 * math.pi / period
    length = max(round(max(7 / slowest, 3 * period)), _LEAST_FRAMES)
    ends = [onset - lag for onset, _ in pushes[1:]] + [len(samples)]
    found = []
    for (onset, over), end in zip(pushes, ends, strict=True):
        if not onset:
            over = crest if crest < end else 0
        if each := _fit_push(samples[: min(end, over + length)], rate_hz, pendulum, onset, over, lag):
            found.append(each)
    return _worth_listing(found, filled, rate_hz)


def _worth_listing(found: list[Found], filled: Floats, rate_hz: float) -> list[Found]:
    """Marks the flawed pulses and drops mere wiggles. Unless one pulse is convincing, it returns none at all."""
    found = [replace(each, problem=_problem(each.swing)) for each in found]
    fitted = (filled[each.first : each.first + len(each.curve)] for each in found if not each.problem)
    if sum(part @ part for part in fitted) < filled @ filled / 2:
        # Among the wiggles of an earthquake, some short one always looks like a pendulum's.
        found = [
            replace(each, problem=each.problem or PulseFlaw.CUT_SHORT)
            if len(each.curve) < max(2 * rate_hz / each.swing.natural_hz, _LEAST_FRAMES)
            else each
            for each in found
        ]
    judged = _judged(found)
    convincing = (each.swing for each in judged if not each.problem and each.swing.peak > np.ptp(filled) / 20)
    if not any(map(_is_clear, convincing)):
        return []
    largest = max(each.swing.peak for each in judged if not each.problem)

    def is_wiggle(each: Found) -> bool:
        swung = filled[max(round(each.start_s * rate_hz), 0) : each.first + len(each.curve)]
        return bool(each.problem and np.abs(swung).max(initial=0) < _LEAST_LISTED * largest)

    return [each for each in judged if not is_wiggle(each)]


def _without_rails(samples: Floats) -> Floats:
    """Returns the samples with NaN where they are clipped, which a flat top at the very extreme shows."""
    samples = samples.copy()
    middle, span = np.nanmedian(samples), np.nanmax(samples) - np.nanmin(samples)
    for rail in (np.nanmin(samples), np.nanmax(samples)):
        on_rail = samples == rail
        if abs(rail - middle) > span / 5 and (on_rail[2:] & on_rail[1:-1] & on_rail[:-2]).any():
            samples[on_rail] = np.nan
    return samples


def _fit_free(samples: Floats, rate_hz: float, guesses: list[tuple[float, float]]) -> Fit | None:
    """Fits a swing that begins with any position and velocity."""
    seconds = np.arange(len(samples)) / rate_hz

    def basis(natural_hz: float, damping: float, _: float) -> list[Floats]:
        return [after_step(seconds, natural_hz, damping), after_impulse(seconds, natural_hz, damping)]

    return _fit_on_drift(samples, rate_hz, basis, guesses)


def _fit_on_drift(
    samples: Floats, rate_hz: float, basis: Basis, guesses: list[tuple[float, float]], most_delay_s: float = 0
) -> Fit | None:
    """Fits a swing on a steady level, or on a sloping one if that fits clearly better. A slope costs precision."""
    if not (level := fit_swing(samples, rate_hz, basis, guesses, most_delay_s)):
        return None
    if level.swing.noise < 1.3 * level.swing.rms:  # what is left is white
        return level
    ramp = np.linspace(-1, 1, len(samples))
    guess = level.swing.natural_hz, level.swing.damping
    sloping = fit_swing(samples, rate_hz, lambda *shape: [*basis(*shape), ramp], [guess], most_delay_s)
    return sloping if sloping and sloping.swing.rms < 0.7 * level.swing.rms else level


def _rough_pendulum(centred: Floats, rate_hz: float) -> tuple[Swing, int] | None:
    """Fits the strongest swing that is a pendulum's. Returns that fit and the sample at the swing's crest."""
    from scipy.ndimage import median_filter, uniform_filter1d  # slow to load

    despiked = median_filter(centred, 3)
    # A sensor of displacement stays deflected while the current flows, so its swing is found by the slope.
    slopes = np.abs(np.gradient(uniform_filter1d(despiked, 9)))
    for heights in [np.abs(despiked)] * _TRIES + [slopes] * _TRIES:
        crest = int(heights.argmax())
        fits = []
        length = 16
        while length < 2 * (len(centred) - crest) and length < 1000 * rate_hz:
            step = math.ceil(length / _MOST_POINTS)
            window = centred[crest : crest + length]
            window = window[: len(window) // step * step].reshape(-1, step).mean(axis=1)  # is the same swing
            coarse_hz = rate_hz / step
            fitted = _fit_free(window, coarse_hz, first_guesses(window, coarse_hz)) if len(window) > 12 else None
            if fitted and np.ptp(fitted.curve) > np.ptp(despiked) / 8 and not _problem(fitted.swing):
                fits.append(fitted.swing)
            length *= 2
        if fits:
            return min(fits, key=lambda swing: swing.relative_sd.of_pendulum), crest
        around = max(len(centred) // 50, 8)
        heights[max(crest - around, 0) : crest + around] = 0
    return None


def _pushes(
    centred: Floats, gaps: NDArray[np.bool_], pendulum: Swing, rate_hz: float, lag: int
) -> list[tuple[int, int]]:
    """Returns the samples at which each push begins and is over. `lag` is the predictor's step, in samples."""
    from scipy.ndimage import maximum_filter1d, uniform_filter1d

    radians = 2 * math.pi * pendulum.natural_hz * lag / rate_hz
    poles = np.exp(np.roots([1, 2 * pendulum.damping, 1]) * radians)
    smooth = uniform_filter1d(centred, lag, origin=(lag - 1) // 2, mode="nearest")
    taps = np.poly([*poles, 1]).real  # the third root takes out any level
    if len(smooth) <= 4 * lag:
        return []
    surprise = np.abs(sum(tap * smooth[(3 - at) * lag : len(smooth) - at * lag] for at, tap in enumerate(taps)))
    surprise = np.pad(surprise[lag:], (4 * lag, 0))  # the first are smoothed with samples that do not exist
    surprise[maximum_filter1d(gaps, 4 * lag + 1, origin=2 * lag)] = 0  # what fills a gap is no push
    level = max(_PUSH_OVER_NOISE * 1.48 * float(np.median(surprise)), _LEAST_PUSH * float(surprise.max()))
    loud = np.flatnonzero(surprise > level)
    pushes = []
    for run in np.split(loud, np.flatnonzero(np.diff(loud) > 4 * lag) + 1) if len(loud) else []:
        onset = int(run[np.argmax(surprise[run] > surprise[run].max() / 4)]) - (lag + 1) // 2
        pushes.append((onset, max(int(run[-1]) - 2 * lag, onset + 2 * lag)))
    return pushes


def _fit_push(samples: Floats, rate_hz: float, pendulum: Swing, onset: int, over: int, lag: int) -> Found | None:
    """Fits the swing after a push. A step or an impulse fixes more, so it wins if it fits about as well."""
    guess = [(pendulum.natural_hz, pendulum.damping)]
    if not (free := _fit_free(samples[over:], rate_hz, guess)):
        return None
    if onset:
        first = max(onset - 5 * lag, 0)
        near = np.nan_to_num(np.abs(np.diff(samples[first : onset + 2 * lag + 2])))
        for kind, at in ((PulseKind.STEP, onset), (PulseKind.IMPULSE, first + int(near.argmax()) + 1)):
            each = _fit_kind(kind, samples, rate_hz, (free.swing.natural_hz, free.swing.damping), first, at, lag)
            if each and not _problem(each.swing) and each.swing.rms < 1.25 * free.swing.rms + each.swing.peak / 1000:
                return each
    return Found(PulseKind.FREE, (onset or over) / rate_hz, free.swing, over, free.curve)


def _fit_kind(
    kind: PulseKind, samples: Floats, rate_hz: float, guess: tuple[float, float], first: int, at: int, lag: int
) -> Found | None:
    """Fits a step or an impulse that comes near sample `at`, to the samples from `first` on."""
    window = samples[first:].copy()
    frames = np.arange(first, len(samples)) - at
    reach = 2 * lag + 2
    if kind == PulseKind.IMPULSE:  # no real knock or converter is as sudden as the formula
        reach = lag // 2 + 2
        window[np.abs(frames) <= reach] = np.nan
    shape = after_step if kind == PulseKind.STEP else after_impulse

    def basis(natural_hz: float, damping: float, delay_s: float) -> list[Floats]:
        return [shape(frames / rate_hz - delay_s, natural_hz, damping)]

    fitted = _fit_on_drift(window, rate_hz, basis, [guess], reach / rate_hz)
    return Found(kind, at / rate_hz + fitted.swing.delay_s, fitted.swing, first, fitted.curve) if fitted else None


def _problem(swing: Swing) -> PulseFlaw | None:
    if swing.rms > _WORST_MISFIT * swing.peak:
        return PulseFlaw.MISSHAPEN
    return PulseFlaw.FAINT if swing.relative_sd.of_pendulum > _WORST_SD else None


def _is_clear(swing: Swing) -> bool:
    return swing.noise < 0.6 * _WORST_MISFIT * swing.peak and swing.relative_sd.of_pendulum < 0.6 * _WORST_SD


def _judged(found: list[Found]) -> list[Found]:
    """Marks the pulses that are much more ragged or uncertain than the recording's better ones."""
    if not (sound := [each.swing for each in found if not each.problem]):
        return []
    # A small pulse in the same noise is not ragged, nor a large one with the same distortion.
    usual_noise = np.quantile([swing.noise for swing in sound], 0.25)
    usual_share = max(float(np.quantile([swing.noise / swing.peak for swing in sound], 0.25)), 0.005)
    usual_sd = np.quantile([swing.relative_sd.of_pendulum for swing in sound], 0.25)

    def problem(swing: Swing) -> PulseFlaw | None:
        if swing.noise > _RAGGED * max(usual_noise, usual_share * swing.peak):
            return PulseFlaw.RAGGED
        return PulseFlaw.OUTSHONE if swing.relative_sd.of_pendulum > max(10 * usual_sd, 0.01) else None

    return [replace(each, problem=each.problem or problem(each.swing)) for each in found]
