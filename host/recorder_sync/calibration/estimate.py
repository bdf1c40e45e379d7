"""Decides whether two pulses show the same response.

Size, frequency and damping trade off in a fit, and each alone is far less certain than the gain that they give
together. So it is that gain which is compared, below, at and above the natural frequency.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from recorder_sync.calibration.swing import Floats, Swing

_SIGNIFICANT_SD = 4.5
_COMPARED_AT = np.array([0.5, 1, 4])  # times the natural frequency


@dataclass(frozen=True, eq=False)
class Estimate:
    """A pulse's size, natural frequency and damping, as logarithms with their covariance, and its polarity."""

    logs: Floats  # of size, natural frequency and damping
    covariance: Floats
    upright: bool  # the pulse starts upwards

    @classmethod
    def of(cls, swing: Swing) -> "Estimate":
        logs = np.log([abs(swing.size), swing.natural_hz, swing.damping])
        return cls(logs, np.array(swing.covariance), swing.size > 0)

    @classmethod
    def mean(cls, estimates: Sequence["Estimate"]) -> "Estimate":
        """Returns the mean of several estimates, each weighted by the inverse of its covariance."""
        weights = [np.linalg.inv(each.covariance) for each in estimates]
        covariance = np.linalg.inv(np.sum(weights, axis=0))
        total = np.sum([weight @ each.logs for weight, each in zip(weights, estimates, strict=True)], axis=0)
        return cls(covariance @ total, covariance, estimates[0].upright)

    @property
    def size(self) -> float:
        return math.exp(self.logs[0])

    @property
    def pendulum(self) -> tuple[float, float]:
        """The natural frequency in Hz, and the damping."""
        return math.exp(self.logs[1]), math.exp(self.logs[2])

    @property
    def resonance_sd(self) -> float:
        """The relative standard deviation of the gain at the natural frequency, which a pulse measures best."""
        natural_hz, _ = self.pendulum
        _, (_below, at_resonance, _above) = self._log_gains(natural_hz)
        return math.sqrt(at_resonance)

    def agrees(self, other: "Estimate", tolerance: float) -> bool:
        """Whether both have one polarity, and gains within the fraction `tolerance` or within their own errors."""
        natural_hz = math.exp((self.logs[1] + other.logs[1]) / 2)
        (ours, our_variance), (theirs, their_variance) = self._log_gains(natural_hz), other._log_gains(natural_hz)
        allowed = np.maximum(math.log1p(tolerance), _SIGNIFICANT_SD * np.sqrt(our_variance + their_variance))
        return self.upright == other.upright and bool((np.abs(ours - theirs) <= allowed).all())

    def held_to(self, natural_hz: float, damping: float) -> "Estimate":
        """Returns the estimate with its pendulum fixed at these values.

        If the pulse cannot tell that pendulum from its own, knowing it also makes the size more certain.
        """
        shape = np.log([natural_hz, damping])
        apart = shape - self.logs[1:]
        weights = np.linalg.inv(self.covariance[1:, 1:])
        is_compatible = apart @ weights @ apart < _SIGNIFICANT_SD**2
        slopes = self.covariance[0, 1:] @ weights if is_compatible else np.zeros(2)
        variance = self.covariance[0, 0] - slopes @ self.covariance[1:, 0]
        return Estimate(np.array([self.logs[0] + slopes @ apart, *shape]), np.diag([variance, 0, 0]), self.upright)

    def simplest(self, expected: "Estimate", tolerance: float) -> "Estimate":
        """Returns the estimate as a change of gain alone if that explains the pulse, and otherwise as it is."""
        held = self.held_to(*expected.pendulum)
        return held if held.agrees(self, tolerance / 4) else self

    def describe(self, expected: "Estimate", tolerance: float) -> str:
        """Says in words how the estimate differs from the expected one, for example "gain x0.500"."""
        found = self.simplest(expected, tolerance)
        words = [] if found.upright == expected.upright else ["reversed"]
        words.append(f"gain x{found.size / expected.size:.3f}")
        if found is self:
            (new_hz, new_damping), (old_hz, old_damping) = self.pendulum, expected.pendulum
            words += [f"{new_hz:#.3g} Hz for {old_hz:#.3g}", f"damping {new_damping:.3f} for {old_damping:.3f}"]
        return ", ".join(words)

    def _log_gains(self, natural_hz: float) -> tuple[Floats, Floats]:
        """Returns the logarithms of the gains at the compared multiples of `natural_hz`, and their variances."""
        own_hz, damping = self.pendulum
        square = (own_hz / (natural_hz * _COMPARED_AT)) ** 2
        damped = 4 * damping**2 * square
        total = (1 - square) ** 2 + damped
        slopes = np.array([np.ones(3), (2 * square * (1 - square) - damped) / total, -damped / total])
        return self.logs[0] - np.log(total) / 2, np.einsum("ik,ij,jk->k", slopes, self.covariance, slopes)
