"""How strongly the ground moved at a station, or how much at most if its recorder only kept silent."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from recorder_shared import summary
from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.location.envelope import Envelope
from recorder_sync.events.location.repicker import Excerpt
from recorder_sync.events.onsets import is_clipped, live_channels, waveform_of
from recorder_sync.instrument.response import Response
from recorder_sync.network.folder import Network
from recorder_sync.network.health import Health
from recorder_sync.network.stored import Record

PEAK_OVER_RMS = 3.0  # of a burst

_LEAST_NOISE_COUNTS = 0.5  # a channel with less is not connected to anything that moves
_BRIEF = 2.0  # shaking this many times a trigger's threshold sets it off even if it is brief
_SETTLED_NS = 60 * SECOND_NS  # after a start, and around another record
_NEAR_RAIL = 0.05  # of full scale, as an rms; less than this is not what clipped a record


@dataclass(frozen=True, kw_only=True)
class Heard:
    """The strongest shaking at one sensor within some time. Levels are an rms over a few periods, in counts."""

    counts: float
    noise_counts: float  # when it was quietest, then or shortly before
    response: Response | None
    time_ns: int = 0
    frequency_hz: float = 0.0
    is_clipped: bool = False

    @property
    def over_noise(self) -> float:
        return self.counts / self.noise_counts

    def velocity_m_s(self, frequency_hz: float) -> float | None:
        """The level as ground velocity at that frequency, or None without a response."""
        if not self.response:
            return None
        return 2e-9 * math.pi * frequency_hz * self.counts / float(self.response.counts_per_nm(frequency_hz))


class Listener:
    """One station's records and windows of the time around an event."""

    def __init__(self, network: Network, records: Sequence[Record], start_ns: int, end_ns: int) -> None:
        self._network = network
        self._envelopes: list[tuple[Record, Envelope]] = []
        for record in (each for each in records if each.summary.start_ns < end_ns and start_ns < each.end_ns):
            excerpt = Excerpt.of(waveform_of(network, record), start_ns, end_ns)
            if excerpt and len((envelope := excerpt.envelope()).levels) and envelope.noise >= _LEAST_NOISE_COUNTS:
                self._envelopes.append((record, envelope))

    def strongest(self, start_ns: int, end_ns: int) -> Heard | None:
        """What the station's keenest sensor has of that time, or None if it has nothing."""
        found = (_strongest(self._network, *each, start_ns, end_ns) for each in self._envelopes)
        return max(filter(None, found), key=lambda each: each.over_noise, default=None)

    def holds(self, start_ns: int, end_ns: int) -> bool:
        """Whether it has every sample of that time, timed well enough to say that nothing came in it."""
        timed = (envelope for record, envelope in self._envelopes if record.clock.is_good(1))
        return any(each.is_whole(start_ns, end_ns) for each in timed)


def _strongest(network: Network, record: Record, envelope: Envelope, start_ns: int, end_ns: int) -> Heard | None:
    if not len(within := envelope.within(start_ns, end_ns)):
        return None
    best, description = within[np.argmax(envelope.levels[within])], record.setup.description
    epoch = network.file.epoch(description.channel_id(live_channels(record)[-1]), start_ns)
    is_near_rail = envelope.levels[best] > _NEAR_RAIL * record.setup.settings["full_scale_counts"]
    return Heard(
        counts=float(envelope.levels[best]) * 2.0**description.count_shift,
        noise_counts=envelope.noise * 2.0**description.count_shift,
        response=epoch.response if epoch else None,
        time_ns=int(envelope.times_ns[best]),
        frequency_hz=float(envelope.frequencies_hz[best]),
        is_clipped=bool(is_near_rail) and is_clipped(record),
    )


def _summarised(network: Network, record: Record, segment: summary.Segment) -> Heard | None:
    sound = [index for index, peak in enumerate(segment.peaks) if not peak.flags & (summary.DEAD | summary.SPIKE)]
    if not sound:
        return None
    index, description = max(sound, key=lambda index: segment.peaks[index].counts), record.setup.description
    epoch, gain = network.file.epoch(description.channel_id(index), record.time_ns), 2.0**description.count_shift
    return Heard(
        counts=gain * segment.peaks[index].counts / PEAK_OVER_RMS,
        noise_counts=gain * max(record.summary.channels[index].noise_q6 / 64, _LEAST_NOISE_COUNTS),
        response=epoch.response if epoch else None,
        frequency_hz=segment.peaks[index].frequency_centihz / 100 or record.setup.band_hz[1],
        is_clipped=any(segment.peaks[each].flags & summary.CLIPPED for each in sound),
    )


class Hearing:
    """Listens to these records and windows, and to the health reports of the recorders that have neither."""

    def __init__(self, network: Network, records: Sequence[Record]) -> None:
        self._network = network
        self._records: dict[str, list[Record]] = defaultdict(list)
        for record in records:
            self._records[record.setup.description.station_id].append(record)

    def at(self, station_id: str, start_ns: int, end_ns: int) -> Listener:
        return Listener(self._network, self._records[station_id], start_ns, end_ns)

    def summarised(self, station_id: str, start_ns: int, end_ns: int) -> Heard | None:
        """The strongest shaking that the station's summaries give for that time. They come before the waveforms."""
        found = (
            _summarised(self._network, record, segment)
            for record in self._records[station_id]
            for segment, (first_ns, last_ns) in zip(
                record.summary.segments, pairwise([*record.onsets_ns, record.end_ns]), strict=True
            )
            if record.triggered and first_ns <= end_ns and start_ns < last_ns
        )
        return max(filter(None, found), key=lambda each: (each.is_clipped, each.counts), default=None)

    def without_trigger(self, start_ns: int, end_ns: int) -> dict[str, Heard]:
        """Returns, by station, the most that can have happened at the recorders which ran then and did not trigger."""
        store, file, found = self._network.store, self._network.file, {}
        for serial in file.recorder_urls:
            health, setups = store.log.health_after(serial, end_ns), store.setups(serial)
            if not health or not setups or not self._was_armed(serial, health, start_ns):
                continue
            setup, noise_counts = setups[-1][1], max(health.noise_counts, default=0)
            has_record = any(
                each.summary.start_ns - _SETTLED_NS < end_ns and start_ns < each.end_ns + _SETTLED_NS
                for each in self._records[setup.description.station_id]
            )
            if not has_record and noise_counts >= _LEAST_NOISE_COUNTS:
                epoch = file.epoch(setup.description.channel_id(health.noise_counts.index(noise_counts)), start_ns)
                found[setup.description.station_id] = Heard(
                    counts=_BRIEF * setup.settings["on_ratio"] * noise_counts,
                    noise_counts=noise_counts,
                    response=epoch.response if epoch else None,
                )
        return found

    def _was_armed(self, serial: str, health: Health, start_ns: int) -> bool:
        """Whether a recorder ran without a fault from before that time until its report, and gave all its triggers."""
        store, booted_ns = self._network.store, health.time_ns - health.uptime_s * SECOND_NS
        if health.clock_offset_s is None or health.fault or booted_ns > start_ns - _SETTLED_NS:
            return False
        before = store.log.health_before(serial, start_ns)
        if not before or before.restarts != health.restarts:
            before = replace(health, time_ns=booted_ns, triggers=0, overrun_s=0, damaged_s=0)
        stored = sum(each.recorder == serial for each in store.records(before.time_ns, health.time_ns))
        is_whole = (before.overrun_s, before.damaged_s) == (health.overrun_s, health.damaged_s)
        return is_whole and stored >= health.triggers - before.triggers
