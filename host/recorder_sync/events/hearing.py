"""How strongly the ground moved at a station at some time, or at most moved if its recorder only kept silent."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from recorder_sync.base.times import SECOND_NS
from recorder_sync.events.location.repicker import Excerpt
from recorder_sync.events.onsets import is_clipped, live_channels, waveform_of
from recorder_sync.instrument.setup import Setup
from recorder_sync.network.folder import Network
from recorder_sync.network.health import Health
from recorder_sync.network.stored import Record

_LEAST_NOISE_COUNTS = 0.5  # a channel with less is not connected to anything that moves
_BRIEF = 2.0  # shaking this many times a trigger's threshold sets it off even if it is brief
_SETTLED_NS = 60 * SECOND_NS  # after a start, or before a report


@dataclass(frozen=True, kw_only=True)
class Heard:
    """The strongest shaking at one sensor within some time."""

    counts: float  # an rms over a few periods, in the bands of the picker
    noise_counts: float  # the same when it was quietest, then or just before
    setup: Setup
    channel: int  # the one whose response stands for all
    frequency_hz: float = 0.0
    is_clipped: bool = False

    @property
    def over_noise(self) -> float:
        return self.counts / self.noise_counts


class Hearing:
    """Listens to these records and windows, and to the health reports of the recorders that have neither."""

    def __init__(self, network: Network, records: Sequence[Record]) -> None:
        self._network = network
        self._records: dict[str, list[Record]] = defaultdict(list)
        for record in records:
            self._records[record.setup.description.station_id].append(record)

    def velocity_m_s(self, heard: Heard, time_ns: int, frequency_hz: float) -> float | None:
        """Turns the counts into ground velocity at that frequency, or returns None if there is no response."""
        description = heard.setup.description
        if not (epoch := self._network.file.epoch(description.channel_id(heard.channel), time_ns)):
            return None
        metres = heard.counts * 2.0**description.count_shift / float(epoch.response.counts_per_nm(frequency_hz)) * 1e-9
        return 2 * math.pi * frequency_hz * metres

    def at(self, station_id: str, start_ns: int, end_ns: int) -> Heard | None:
        """Returns what the station's keenest sensor has of that time, or None if it has nothing."""
        found = []
        for record in self._records[station_id]:
            if record.summary.start_ns < end_ns and start_ns < record.end_ns:
                found += filter(None, [self._in(record, start_ns, end_ns)])
        return max(found, key=lambda each: each.over_noise, default=None)

    def holds(self, station_id: str, start_ns: int, end_ns: int) -> bool:
        """Whether the station has samples of all that time, timed well enough to say that nothing came in it."""
        for record in self._records[station_id]:
            if record.waveform_state == "whole" and record.clock.is_good(1) and record.summary.start_ns <= start_ns:
                start_ns = max(start_ns, record.end_ns)
        return start_ns >= end_ns

    def _in(self, record: Record, start_ns: int, end_ns: int) -> Heard | None:
        excerpt = Excerpt.of(waveform_of(self._network, record), start_ns, end_ns)
        if not excerpt or not (found := excerpt.strongest(start_ns, end_ns)) or found[2] < _LEAST_NOISE_COUNTS:
            return None
        counts, frequency_hz, noise_counts = found
        return Heard(
            counts=counts,
            frequency_hz=frequency_hz,
            noise_counts=noise_counts,
            is_clipped=is_clipped(record) and counts > record.setup.settings["full_scale_counts"] / 20,
            setup=record.setup,
            channel=live_channels(record)[-1],
        )

    def without_trigger(self, start_ns: int, end_ns: int) -> dict[str, Heard]:
        """Returns, by station, the most that can have happened at the recorders which ran then and did not trigger."""
        store, found = self._network.store, {}
        for serial in self._network.file.recorder_urls:
            health, setups = store.log.health_after(serial, end_ns), store.setups(serial)
            if not health or not setups or not self._was_armed(serial, health, start_ns):
                continue
            setup, noise_counts = setups[-1][1], max(health.noise_counts, default=0)
            has_record = any(
                each.summary.start_ns - _SETTLED_NS < end_ns and start_ns < each.end_ns + _SETTLED_NS
                for each in self._records[setup.description.station_id]
            )
            if not has_record and noise_counts >= _LEAST_NOISE_COUNTS:
                most = _BRIEF * setup.settings["on_ratio"] * noise_counts
                found[setup.description.station_id] = Heard(
                    counts=most, noise_counts=most, setup=setup, channel=health.noise_counts.index(noise_counts)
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
