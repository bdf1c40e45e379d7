"""What peak counts alone say about shaking: the most that it can have been, and the most that a pulse added."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import numpy as np

from recorder_shared import pulse as pulses
from recorder_shared import summary
from recorder_shared.kernels import MISSING
from recorder_sync.base.times import SECOND_NS
from recorder_sync.instrument.response import Response
from recorder_sync.instrument.units import G_M_S2
from recorder_sync.network.facilities import Level, Measure
from recorder_sync.network.folder import Network
from recorder_sync.network.recordings import Samples
from recorder_sync.network.stored import Pulse, Record

_LOWEST_HZ = 0.02  # below any band in which motion is restored
_BELOW_NATURAL = 10
_OVERSHOOT = 4  # no filter that restores motion lifts a peak by this much over its highest gain
_PULSE_MARGIN = 2  # a sensor that loses its damping about doubles its swing
_MOST_PULSES = 8


@dataclass(frozen=True)
class _Swings:
    counts: tuple[float, ...]  # by channel, from the lowest sample to the highest


def response_of(network: Network, record: Record, index: int) -> Response | None:
    epoch = network.file.epoch(record.setup.description.channel_id(index), record.time_ns)
    return epoch.response if epoch else None


def could_reach(network: Network, record: Record, level: Level) -> bool:
    """Returns False only if the record is far too small for the level, and has not clipped. It restores no motion."""
    found, length_s = record.summary, (record.end_ns - record.summary.start_ns) / SECOND_NS
    by_channel = list(zip(*(segment.peaks for segment in found.segments), strict=True))
    if any(peak.flags & summary.CLIPPED for peaks in by_channel for peak in peaks):
        return True
    counts: list[float] = [max(peak.counts for peak in peaks) for peaks in by_channel]
    if not record.triggered or found.flags & summary.INTERRUPTED:  # the summary does not tell of all the samples
        swings = network.recordings.of(record).measure_once(_Swings, (), _swings)
        counts = list(map(max, counts, swings.counts)) if swings else counts
    for index, each in enumerate(counts):
        if each >= record.setup.config.clip_counts:
            return True
        if response := response_of(network, record, index):
            m_s2, m_s = _most_per_count(response, record.setup.rate_hz)
            scale = _OVERSHOOT * each * 2.0**record.setup.description.count_shift
            if scale * _most(level, m_s2, m_s, length_s) >= (level.size or min(level.psa_g)):
                return True
    return False


def most_from_pulse(network: Network, record: Record, index: int, level: Level, lowest_hz: float) -> float:
    """Returns the most that a calibration pulse can add to a channel's measure, in the level's unit.

    A pulse is a step of acceleration and its return. Its size is taken from the recorder's pulses before and after.
    """
    clear = [each for back in (True, False) if (each := _nearest_clear_pulse(network, record, index, back))]
    counts = max((each.summary.channels[index].peak_counts for each in clear), default=0)
    if not counts or not (response := response_of(network, record, index)):
        return math.inf
    scale = _PULSE_MARGIN * counts * 2.0**record.setup.description.count_shift
    if response.motion == "acceleration":
        step_m_s2 = scale / float(response.gain(1))
    elif pendulum := response.pendulum:
        step_m_s2 = scale / response.pendulum_sensitivity * 2 * math.pi * pendulum[0] * (1 + 2 * pendulum[1])
    else:
        return math.inf
    step_s = max(each.summary.off - each.summary.on for each in clear) / record.setup.rate_hz
    if level.measure is Measure.SPECTRUM:
        return 4 * step_m_s2 / G_M_S2  # each of the two edges may overshoot to twice its height
    return _most(level, step_m_s2, step_m_s2 * min(step_s, 1 / (math.pi * lowest_hz)), 2 * step_s)


def _nearest_clear_pulse(network: Network, record: Record, index: int, backwards: bool) -> Pulse | None:
    """The peak of a pulse that the ground disturbed is not the pulse's own."""
    for pulse in islice(network.store.pulses_from(record.recorder, record.time_ns, backwards), _MOST_PULSES):
        is_alike = pulse.setup.description.channels == record.setup.description.channels
        if is_alike and pulse.summary.channels[index].verdict in (pulses.GOOD, pulses.CHANGED):
            return pulse
    return None


def _most(level: Level, pga_m_s2: float, pgv_m_s: float, length_s: float) -> float:
    if level.measure is Measure.PGV:
        return 1000 * pgv_m_s
    if level.measure is Measure.SPECTRUM:  # at resonance, for as long as it lasts
        return pga_m_s2 / G_M_S2 * min(1 + 1 / max(level.damping, 1e-9), 1 + 4 * length_s / level.periods_s[0])
    return pga_m_s2 / G_M_S2 * (length_s if level.measure is Measure.CAV else 1)


@lru_cache(maxsize=1024)
def _most_per_count(response: Response, rate_hz: float) -> tuple[float, float]:
    """Returns the most acceleration and velocity that a count stands for, at any frequency that is restored."""
    natural_hz, _ = response.pendulum or (0, 0)
    frequency_hz = np.geomspace(max(_LOWEST_HZ, natural_hz / _BELOW_NATURAL), rate_hz / 2, 60)
    radians = 2 * math.pi * frequency_hz
    m_s = 1e-9 * radians / response.counts_per_nm(frequency_hz)
    return float((m_s * radians).max()), float(m_s.max())


def _swings(samples: Samples) -> _Swings:
    known = (counts[counts != MISSING] for counts in map(np.asarray, samples))
    return _Swings(tuple(float(np.ptp(counts)) if len(counts) else 0 for counts in known))
