"""The pulses that were found in anybody's recording, as results, with each channel's mean."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.base.rounding import significant
from recorder_sync.calibration.recording import Channel
from recorder_sync.calibration.results import FIGURES, SD_FIGURES, pendulum_fields
from recorder_sync.calibration.search import Found, PulseFlaw, PulseKind, find_pulses


class ChannelPulse(NamedTuple):
    """A pulse, with the channel in which it was found."""

    channel: Channel
    found: Found


@dataclass(frozen=True, kw_only=True)
class FittedPulse:
    """One pulse of a recording. A field that ends in `_sd` is a standard deviation.

    A pulse that was left out has a `reason`, and None for its pendulum, size and sensitivity.
    """

    channel: str
    kind: PulseKind
    start_s: float  # from the channel's first sample
    time: datetime | None  # None for a table
    rate_hz: float
    natural_hz: float | None = None
    natural_hz_sd: float | None = None
    period_s: float | None = None
    period_s_sd: float | None = None
    damping: float | None = None
    damping_sd: float | None = None
    size: float | None  # a step's first slope in counts a second, or an impulse's height; a free swing has none
    size_sd: float | None
    sensitivity: float | None  # counts per m/s, from a step of known acceleration
    sensitivity_sd: float | None
    peak: float
    misfit: float  # the root mean square of what the fit leaves, over the peak
    reason: PulseFlaw | None
    number: int  # counted from 1 over all the pulses, as in the plot


@dataclass(frozen=True, kw_only=True)
class PulseMean:
    """The weighted mean of one channel's `count` pulses."""

    channel: str
    count: int
    natural_hz: float
    natural_hz_sd: float
    damping: float
    damping_sd: float
    sensitivity: float | None
    sensitivity_sd: float | None


@dataclass(frozen=True, kw_only=True)
class PulseFits:
    """The pulses of a recording that were measured, those that could not be, and a mean for each channel."""

    pulses: tuple[FittedPulse, ...]
    left_out: tuple[FittedPulse, ...]
    means: tuple[PulseMean, ...]


def search_channels(channels: Sequence[Channel], place: str, reporter: Reporter) -> list[ChannelPulse]:
    """Finds every channel's pulses. It warns of a channel that has none, and raises RecorderSyncError if none has."""
    pulses = []
    for channel in channels:
        reporter.progress(f"searching {channel.name}")
        pulses += [ChannelPulse(channel, each) for each in find_pulses(channel.samples, channel.rate_hz)]
    silent = ", ".join(sorted({channel.name for channel in channels} - {each.channel.name for each in pulses}))
    if not pulses:
        raise RecorderSyncError(f"{place}: no pendulum's swing stands clear of the noise in {silent}")
    if silent:
        reporter.warn(f"no pulse is found in {silent}")
    return pulses


def pulse_fits(pulses: Sequence[ChannelPulse], step_m_s2: float | None) -> PulseFits:
    """Rounds and averages the pulses. With the acceleration of a current step, each step also gives a sensitivity."""
    every = [_fitted(number, *each, step_m_s2) for number, each in enumerate(pulses, 1)]
    used = tuple(each for each in every if not each.reason)
    names = dict.fromkeys(each.channel for each in used)
    return PulseFits(
        pulses=used,
        left_out=tuple(each for each in every if each.reason),
        means=tuple(_mean(name, [each for each in used if each.channel == name]) for name in names),
    )


def _fitted(number: int, channel: Channel, found: Found, step_m_s2: float | None) -> FittedPulse:
    swing = found.swing
    size = None if found.kind == PulseKind.FREE or found.problem else swing.size
    sensitivity = abs(size) / step_m_s2 if size and step_m_s2 and found.kind == PulseKind.STEP else None
    time_ns = None if channel.start_ns is None else channel.start_ns + round(found.start_s * times.SECOND_NS)
    return FittedPulse(
        channel=channel.name,
        kind=found.kind,
        start_s=round(float(found.start_s), 4),
        time=times.optional_datetime(time_ns),
        rate_hz=channel.rate_hz,
        **pendulum_fields(None if found.problem else swing),
        size=significant(size, FIGURES),
        size_sd=size and significant(abs(size) * swing.relative_sd.size, SD_FIGURES),
        sensitivity=significant(sensitivity, FIGURES),
        sensitivity_sd=sensitivity and significant(sensitivity * swing.relative_sd.size, SD_FIGURES),
        peak=significant(swing.peak, 6),
        misfit=significant(swing.rms / swing.peak, 3),
        reason=found.problem,
        number=number,
    )


def _mean(channel: str, pulses: Sequence[FittedPulse]) -> PulseMean:
    natural_hz, natural_hz_sd = _weighted_mean((each.natural_hz, each.natural_hz_sd) for each in pulses)
    damping, damping_sd = _weighted_mean((each.damping, each.damping_sd) for each in pulses)
    steps = [(each.sensitivity, each.sensitivity_sd) for each in pulses if each.sensitivity]
    sensitivity, sensitivity_sd = _weighted_mean(steps) if steps else (None, None)
    return PulseMean(
        channel=channel,
        count=len(pulses),
        natural_hz=natural_hz,
        natural_hz_sd=natural_hz_sd,
        damping=damping,
        damping_sd=damping_sd,
        sensitivity=sensitivity,
        sensitivity_sd=sensitivity_sd,
    )


def _weighted_mean(measured: Iterable[tuple[float | None, float | None]]) -> tuple[float, float]:
    """Averages values by their standard deviations. If they scatter more than those allow, the mean's grows too."""
    values, weights = np.array([(value, sd**-2) for value, sd in measured if value and sd]).T
    mean = float(np.average(values, weights=weights))
    scatter = weights @ (values - mean) ** 2 / max(len(values) - 1, 1)
    return significant(mean, FIGURES), significant(math.sqrt(max(scatter, 1) / weights.sum()), SD_FIGURES)
