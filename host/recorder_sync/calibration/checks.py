"""Compares each of a recorder's own pulses with the epoch in which it fell."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from recorder_shared import pulse as board
from recorder_sync.base.times import SECOND_NS
from recorder_sync.calibration.estimate import Estimate
from recorder_sync.calibration.fits import fits_of
from recorder_sync.calibration.swing import Swing
from recorder_sync.instrument.response import Epoch
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Pulse

_WORST_SD = 0.02  # of the gain at resonance, for a pulse to vouch for anything
_WORST_SIZE_SD = 0.3  # for a pulse to show a change
_LONGEST_LEAD_NS = 30 * SECOND_NS  # from a pulse's first sample to its current
_ALWAYS_NS = 2**63 - 1


class Verdict(StrEnum):
    """What one pulse says about one channel. The best verdict comes first."""

    GOOD = "good"  # it fits the epoch
    INCONCLUSIVE = "inconclusive"  # it is spoiled or too noisy, or there is no pendulum to compare it with
    CHANGED = "changed"  # the gain, natural frequency or damping is not the epoch's
    REVERSED = "reversed"  # it starts in the wrong direction
    DEAD = "dead"  # the sensor does not answer

    @property
    def is_fault(self) -> bool:
        return self not in (Verdict.GOOD, Verdict.INCONCLUSIVE)


@dataclass(frozen=True)
class Check:
    """The verdict on channel number `index` of one pulse, with the fit and the expectation on which it rests."""

    pulse: Pulse
    index: int
    epoch: Epoch | None
    verdict: Verdict
    finding: str = ""  # what the pulse shows, unless it is good
    hint: str = ""  # the likely cause of that
    swing: Swing | None = None
    expected: Estimate | None = None

    @property
    def detail(self) -> str:
        """The finding and its likely cause, in words for the user."""
        return f"{self.finding}: {self.hint}" if self.hint else self.finding

    @property
    def channel_id(self) -> str:
        return self.pulse.setup.description.channel_id(self.index)

    @property
    def time_ns(self) -> int:
        return self.pulse.time_ns

    @property
    def estimate(self) -> Estimate | None:
        return Estimate.of(self.swing) if self.swing else None

    @property
    def gain(self) -> tuple[float, float] | None:
        """The measured sensitivity over the epoch's, and the standard deviation of that ratio."""
        if not self.swing or not self.expected:
            return None
        gain = abs(self.swing.size) / self.expected.size
        return gain, gain * math.sqrt(self.swing.covariance[0][0] + self.expected.covariance[0, 0])


class Checker:
    """Checks a network's pulses. It remembers what each epoch expects, so make a new one after a pull or an edit."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self.tolerance = network.file.gain_tolerance
        self._expected: dict[tuple[str, str, Epoch], Estimate | None] = {}

    def check(self, pulse: Pulse, index: int) -> Check:
        """Judges channel number `index` of a pulse."""
        channel_id = pulse.setup.description.channel_id(index)
        epoch = self._network.file.epoch(channel_id, pulse.time_ns)
        on_board = pulse.summary.channels[index]
        found = Check(pulse, index, epoch, Verdict.INCONCLUSIVE)
        if on_board.verdict == board.DEAD:
            return Check(pulse, index, epoch, Verdict.DEAD, "no pulse", "the mass is stuck, or a coil is disconnected")
        if spoiled := _spoiled(pulse, index):
            return replace(found, finding=spoiled)
        swing = fits_of(self._network, pulse)[index]
        found = replace(found, swing=swing)
        if not epoch:
            return replace(found, finding=f"no epoch from {self._network.file.gap(channel_id, pulse.time_ns)}")
        if not epoch.response.pendulum:
            return replace(found, finding="its epoch gives no natural frequency and damping")
        expected = self.expected(pulse.recorder, channel_id, epoch) if swing else None
        if swing and expected:
            found, estimate = replace(found, expected=expected), Estimate.of(swing)
            if not estimate.agrees(expected, self.tolerance) and swing.relative_sd.size < _WORST_SIZE_SD:
                verdict = Verdict.CHANGED if estimate.upright == expected.upright else Verdict.REVERSED
                return replace(found, verdict=verdict, finding=estimate.describe(expected, self.tolerance))
            if estimate.resonance_sd <= _WORST_SD:
                return replace(found, verdict=Verdict.GOOD)
        # The board measures the noise without a model, so it can tell a noisy pulse from a misshapen one.
        if on_board.verdict == board.CHANGED and on_board.gain_sd < _WORST_SD * abs(on_board.gain):
            return Check(pulse, index, epoch, Verdict.CHANGED, "not a pendulum's swing", "the mass may be dragging")
        if on_board.gain_sd < _WORST_SD / 10 * abs(on_board.gain):
            return replace(found, finding="clear, but misshapen", hint="does its epoch list every filter?")
        return replace(found, finding="too noisy to tell")

    def expected(self, recorder: str, channel_id: str, epoch: Epoch) -> Estimate | None:
        """Returns the pulse that an epoch should give, or None if that is not known.

        An epoch without `pulse_m_s2` does not fix the size, so the size of its first clear pulse is trusted.
        """
        if not (pendulum := epoch.response.pendulum):
            return None
        if epoch.pulse_m_s2:
            size = epoch.pulse_m_s2 * epoch.response.pendulum_sensitivity
            return Estimate(np.log([size, *pendulum]), np.zeros((3, 3)), not epoch.reversed)
        key = recorder, channel_id, epoch
        if key not in self._expected:
            start_ns = -_ALWAYS_NS if epoch.start_ns is None else epoch.start_ns - _LONGEST_LEAD_NS
            self._expected[key] = None
            for pulse, index in self.outwards(recorder, channel_id, start_ns):
                if pulse.time_ns >= epoch.span.end_ns:
                    break
                swing = fits_of(self._network, pulse)[index] if epoch.covers(pulse.time_ns) else None
                if swing and (first := Estimate.of(swing)).resonance_sd <= _WORST_SD:
                    # A sweep's pendulum also stands in for its filters, so no pulse need have that shape.
                    held = first if epoch.response.polynomial else first.held_to(*pendulum)
                    self._expected[key] = replace(held, upright=not epoch.reversed)
                    break
        return self._expected[key]

    def outwards(
        self, recorder: str, channel_id: str, time_ns: int, backwards: bool = False
    ) -> Iterator[tuple[Pulse, int]]:
        """Yields a channel's pulses from that time on, or back from it, each with the channel's index in the pulse."""
        for pulse in self._network.store.pulses_from(recorder, time_ns, backwards):
            for index in range(len(pulse.summary.channels)):
                if pulse.setup.description.channel_id(index) == channel_id:
                    yield pulse, index


def _spoiled(pulse: Pulse, index: int) -> str | None:
    """Says why a pulse cannot be fitted, or returns None if it can."""
    if pulse.summary.flags & board.SHAKEN:
        return "the ground shook"
    if pulse.summary.flags or pulse.summary.channels[index].flags & board.GAP:
        return "samples were lost"
    return None if pulse.waveform_state == "whole" else f"its waveform is {pulse.waveform_state}"
