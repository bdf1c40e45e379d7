"""Least-squares fits of a pendulum's swing, under- or over-damped."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# From natural frequency, damping and delay, the curves whose sum is fitted. The first one's weight is the size.
Basis = Callable[[float, float, float], Sequence[Floats]]

_DAMPING = (0.002, 20.0)
_NUDGE = 1e-5


class RelativeSd(NamedTuple):
    """The standard deviations of a fit, each as a fraction of its value."""

    size: float
    natural_hz: float
    damping: float

    @property
    def of_pendulum(self) -> float:
        """The larger of the natural frequency's and the damping's."""
        return max(self.natural_hz, self.damping)


class Fit(NamedTuple):
    """A fitted swing, and its curve at every sample."""

    swing: "Swing"
    curve: Floats


@dataclass(frozen=True)
class Swing:
    """The pendulum that was fitted to one pulse, and how well it fits."""

    size: float  # of a step, the slope at its start in counts a second; negative if it starts downwards
    natural_hz: float
    damping: float
    delay_s: float
    covariance: Sequence[Sequence[float]]  # of the natural logarithms of size, frequency and damping
    peak: float
    rms: float  # of what the fit leaves
    noise: float  # the white noise that would make the fit as uncertain as that does

    @property
    def relative_sd(self) -> RelativeSd:
        return RelativeSd(*(math.sqrt(self.covariance[at][at]) for at in range(3)))


def after_step(seconds: Floats, natural_hz: float, damping: float) -> Floats:
    """Returns the mass's velocity after a unit step of acceleration at time 0."""
    return _swing(np.maximum(seconds, 0), natural_hz, damping)[0]


def after_impulse(seconds: Floats, natural_hz: float, damping: float) -> Floats:
    """Returns the mass's velocity after a knock at time 0 that sets it to 1."""
    return np.where(seconds >= 0, _swing(np.maximum(seconds, 0), natural_hz, damping)[1], 0)


def _swing(seconds: Floats, natural_hz: float, damping: float) -> tuple[Floats, Floats]:
    """Returns the velocities after a step and after an impulse, at times that are not negative."""
    radians = 2 * math.pi * natural_hz
    turn = radians * max(math.sqrt(abs(1 - damping**2)), 1e-9)
    if damping < 1:
        decay = np.exp(-damping * radians * seconds)
        odd, even = decay * np.sin(turn * seconds) / turn, decay * np.cos(turn * seconds)
    else:  # sinh and cosh, written so that they neither overflow nor cancel
        slow, fading = np.exp((turn - damping * radians) * seconds), np.expm1(-2 * turn * seconds)
        odd, even = -slow * fading / (2 * turn), slow * (1 + fading / 2)
    return odd, even - damping * radians * odd


def first_guesses(samples: Floats, rate_hz: float) -> list[tuple[float, float]]:
    """Returns pairs of natural frequency and damping from which to start a fit.

    They are a coarse grid, and the spectrum's peak, which a swing of many periods needs.
    """
    length = 4 * len(samples)
    crest_hz = (1 + np.abs(np.fft.rfft(samples - samples.mean(), length))[1:].argmax()) * rate_hz / length
    grid_hz = np.geomspace(rate_hz / len(samples), rate_hz / 5, 10)
    return [(float(hz), damping) for hz in (crest_hz, *grid_hz) for damping in (0.04, 0.4, 1.3)]


def fit_swing(
    samples: Floats, rate_hz: float, basis: Basis, guesses: Iterable[tuple[float, float]], most_delay_s: float = 0
) -> Fit | None:
    """Fits the curves of `basis` and a constant level to the samples, starting from the best of the guesses.

    Samples that are NaN are left out. The delay is fitted only if `most_delay_s` is given. Returns None if the samples
    do not settle a pendulum.
    """
    from scipy.optimize import least_squares  # slow to load

    kept = np.isfinite(samples)
    if kept.sum() < 12 or not (span := float(np.ptp(samples[kept]))):
        return None
    level = float(samples[kept].mean())
    data = (samples[kept] - level) / span

    # The solver varies `shape`: the logarithms of natural frequency and damping, and then any delay, in samples.
    def curves(shape: Floats) -> Floats:
        found = basis(math.exp(shape[0]), math.exp(shape[1]), shape[2] / rate_hz if most_delay_s else 0)
        return np.column_stack([*found, np.ones(len(samples))])

    def misfit(shape: Floats) -> Floats:
        columns = curves(shape)[kept]
        return np.asarray(columns @ np.linalg.lstsq(columns, data)[0] - data, dtype=np.float64)

    free = 3 if most_delay_s else 2
    lowest = np.array([math.log(rate_hz / len(samples) / 20), math.log(_DAMPING[0]), -most_delay_s * rate_hz])[:free]
    highest = np.array([math.log(rate_hz / 2), math.log(_DAMPING[1]), most_delay_s * rate_hz])[:free]
    starts = (np.clip([*np.log(guess), 0][:free], lowest + 0.01, highest - 0.01) for guess in guesses)
    start = min(starts, key=lambda shape: float(np.square(misfit(shape)).sum()))
    solved = least_squares(misfit, start, bounds=(lowest, highest), max_nfev=40, ftol=1e-7, gtol=1e-12)
    shape, columns = solved.x, curves(solved.x)
    weights = np.linalg.lstsq(columns[kept], data)[0]
    model = columns @ weights
    slopes = [(curves(shape + nudge) @ weights - model) / _NUDGE for nudge in _NUDGE * np.eye(free)]
    jacobian = np.column_stack([columns[:, 0] * weights[0], *slopes, columns[:, 1:]])[kept]
    if solved.active_mask[:2].any() or not (errors := _errors(jacobian, solved.fun)):
        return None
    covariance, noise = errors
    swing = Swing(
        size=float(weights[0] * span),
        natural_hz=math.exp(shape[0]),
        damping=math.exp(shape[1]),
        delay_s=float(shape[2] / rate_hz) if most_delay_s else 0.0,
        covariance=covariance.tolist(),
        peak=float(np.abs(model[kept] - weights[-1]).max() * span),
        rms=float(solved.fun.std() * span),
        noise=noise * span,
    )
    return Fit(swing, model * span + level)


def _errors(jacobian: Floats, residuals: Floats) -> tuple[Floats, float] | None:
    """Returns the fit's covariance, and the white noise that would give it.

    Ground noise is far from white, so the covariance is raised to match what the residuals would do to the fit if they
    came at other times.
    """
    norms = np.linalg.norm(jacobian, axis=0)
    if not norms.all() or np.linalg.cond(jacobian / norms) > 1e8:
        return None
    influence = (np.linalg.pinv(jacobian / norms) / norms[:, None])[:3]
    count = len(residuals)
    unit = influence @ influence.T
    white = residuals @ residuals / (count - len(norms))
    shifted = np.fft.irfft(np.fft.rfft(influence) * np.fft.rfft(residuals).conj(), count)
    variance = float(max(white, (np.square(shifted).mean(axis=1) / unit.diagonal()).max(), 1e-14))
    return unit * variance, math.sqrt(variance)
