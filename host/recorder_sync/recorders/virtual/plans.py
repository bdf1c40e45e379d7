"""Plans virtual recorders from waveforms and an inventory: one for each station, location and band."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import obspy

from recorder_shared.config import MAX_RATE_HZ, MIN_RATE_HZ
from recorder_sync.base import times
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.instrument import design
from recorder_sync.instrument.inventory import Inventory
from recorder_sync.instrument.response import Epoch
from recorder_sync.instrument.setup import ChannelSetup, Description, Site, design_setup
from recorder_sync.recorders.virtual.align import Aligned, align, split_at_long_gaps
from recorder_sync.recorders.virtual.process import Boot
from recorder_sync.scales import DurationScale, LocalScale

# A file may begin only seconds before P, so its noise level is primed from a shorter lead-in than a board's.
_LEAD_IN = {"warm_up_s": 2.5}
_WORST_MISFIT = 0.03
_UNDER_ONE_COUNT_SHIFT = -23
_NOT_COUNTS = (
    "every sample is less than one count; if the response has been removed, the magnitudes will be far too low"
)


@dataclass
class Plan:
    """What one virtual recorder is to play. It boots anew after each long gap or change of rate."""

    sensor_id: str  # NETWORK.STATION.LOCATION.BAND
    boots: list[Boot] = field(default_factory=list)
    later_epochs: list[tuple[str, Epoch]] = field(default_factory=list)  # that begin in mid-recording

    @property
    def serial(self) -> str:
        return f"virtual-{self.sensor_id}"


def select(traces: list[obspy.Trace], patterns: Sequence[str]) -> list[obspy.Trace]:
    """Returns the traces that match any pattern, or all of them if there is no pattern.

    A pattern is a station code or the start of a channel id, and may have wildcards. Each must match something.
    """
    if not patterns:
        return traces

    def matches(trace: obspy.Trace, pattern: str) -> bool:
        return fnmatchcase(trace.id, f"{pattern}*") if "." in pattern else fnmatchcase(trace.stats.station, pattern)

    for pattern in patterns:
        if not any(matches(trace, pattern) for trace in traces):
            raise RecorderSyncError(f"--select {pattern} matches none of {_some(trace.id for trace in traces)}")
    return [trace for trace in traces if any(matches(trace, pattern) for pattern in patterns)]


class Planner:
    """Designs a recorder's configuration for each sensor, from its responses and these trigger `settings`."""

    def __init__(
        self,
        inventory: obspy.Inventory,
        settings: Mapping[str, float],
        scale: LocalScale,
        duration_scale: DurationScale,
        reporter: Reporter,
    ) -> None:
        self._inventory = Inventory(inventory, reporter)
        self._settings = _LEAD_IN | dict(settings)
        self._scale = scale
        self._duration_scale = duration_scale
        self._reporter = reporter
        self._remarks: dict[str, list[str]] = defaultdict(list)  # channels, by what is to be said of them

    def plan(self, traces: list[obspy.Trace]) -> list[Plan]:
        """Returns a plan for each sensor, and warns of the channels that are skipped or have no response."""
        self._inventory.recorded_ids = {trace.id for trace in traces}
        sensors: dict[tuple[str, int], list[obspy.Trace]] = defaultdict(list)
        for trace in traces:
            rate_microhz = round(trace.stats.sampling_rate * 1e6)
            if problem := _unplayable(trace, rate_microhz):
                self._remarks[f"skipped, {problem}"].append(trace.id)
            else:
                sensors[trace.id[:-1] if trace.stats.channel else trace.id, rate_microhz].append(trace)
        plans: dict[str, Plan] = {}
        for (sensor_id, rate_microhz), found in sorted(sensors.items()):
            self._reporter.progress(f"preparing {sensor_id}")
            for run in split_at_long_gaps(found):
                self._add_boot(plans.setdefault(sensor_id, Plan(sensor_id)), run, rate_microhz)
        self._remarks["matched by station and channel alone, as network or location differ"] = (
            self._inventory.loosely_matched
        )
        self._remarks["only a sensitivity is given, so the response is taken as flat"] = self._inventory.flat
        for remark, channel_ids in self._remarks.items():
            if channel_ids:
                self._reporter.warn(f"{remark}: {_by_sensor(channel_ids)}")
        if not plans:
            raise RecorderSyncError(f"the files hold no channel of {MIN_RATE_HZ} to {MAX_RATE_HZ} samples a second")
        return list(plans.values())

    def _add_boot(self, plan: Plan, traces: list[obspy.Trace], rate_microhz: int) -> None:
        rate_hz = rate_microhz / 1e6
        ids = {trace.stats.channel: trace.id for trace in traces}
        codes = sorted(ids, key=lambda code: ("ZNE".find(code[-1:]) % 4, code))
        self._remarks["skipped, as a recorder has three channels"] += [ids[code] for code in codes[3:]]
        codes = codes[:3]
        aligned = align([trace for trace in traces if trace.stats.channel in codes], codes, rate_hz, self._reporter)
        if aligned.count_shift:
            remark = f"scaled by 2^{-aligned.count_shift} to fit 24 bits; results are in the file's own counts"
            self._remarks[remark] += [ids[code] for code in codes]
        if aligned.count_shift <= _UNDER_ONE_COUNT_SHIFT:
            self._remarks[_NOT_COUNTS] += [ids[code] for code in codes]
        stats = traces[0].stats
        found = [self._channel(plan, ids[code], aligned, rate_hz) for code in codes]
        site = next((site for _, site in found if site), self._inventory.site(stats.network, stats.station))
        if not (site := site or _sac_site(stats)):
            self._remarks["the inventory has no coordinates, so they must be added to the network file"] += ids.values()
        channels = tuple(channel for channel, _ in found)
        description = Description(stats.network, stats.station, stats.location, site, channels, aligned.count_shift)
        try:
            setup = design_setup(
                description,
                rate_microhz,
                self._settings,
                self._scale.damping,
                self._duration_scale.board_terms(description.station_id),
            )
        except RecorderSyncError as error:
            raise RecorderSyncError(f"{plan.sensor_id}: {error}") from None
        plan.boots.append(Boot(setup, aligned.start_ns, aligned.frames))

    def _channel(
        self, plan: Plan, channel_id: str, aligned: Aligned, rate_hz: float
    ) -> tuple[ChannelSetup, Site | None]:
        code = channel_id.rpartition(".")[2]
        entries = self._inventory.entries(channel_id, aligned.start_ns, aligned.end_ns, rate_hz)
        epochs = [entry.epoch for entry in entries if entry.epoch]
        problem = entries[0].problem if entries else "the inventory has no such channel at that time"
        # A sensitivity of 1 is true of data in metres a second, which has been scaled up, and of no converter.
        if epochs and epochs[0].response.sensitivity == 1 and aligned.count_shift >= 0:
            epochs, problem = [], "its sensitivity of 1 is a placeholder"
        if not epochs:
            self._remarks[f"no response, and so no ML, since {problem}"].append(channel_id)
        elif (misfit := design.wood_anderson(epochs[0].response, self._scale.damping, rate_hz).misfit) > _WORST_MISFIT:
            remark = f"the Wood-Anderson filter misses this response by up to {misfit:.2f} magnitude units"
            self._remarks[remark].append(channel_id)
        plan.later_epochs += [(channel_id, epoch) for epoch in epochs[1:]]
        vertical = code.upper().endswith("Z") or (
            code[-1:] not in ("N", "E") and any(entry.vertical for entry in entries)
        )
        return ChannelSetup(code, vertical, epochs[0] if epochs else None), entries[0].site if entries else None


def _sac_site(stats: obspy.core.Stats) -> Site | None:
    """Returns the station's place from a SAC header, if the trace has one."""
    header = stats.get("sac", {})
    if abs(header.get("stla", 999)) <= 90 and abs(header.get("stlo", 999)) <= 180:
        return Site(*(round(float(header.get(key, 0)), 5) for key in ("stla", "stlo", "stel")))
    return None


def _unplayable(trace: obspy.Trace, rate_microhz: int) -> str | None:
    """Returns why no recorder can play the trace, or None if one can."""
    if trace.data.dtype.kind not in "iuf" or not len(trace):
        return "as it holds no samples"
    if not MIN_RATE_HZ * 10**6 <= rate_microhz <= MAX_RATE_HZ * 10**6:
        return f"as {rate_microhz / 1e6:g} Hz is outside {MIN_RATE_HZ} to {MAX_RATE_HZ} Hz"
    if trace.id.count(".") != 3:
        return "as its codes hold a point"
    if not times.is_storable(trace.stats.starttime.ns):
        return f"as it is dated {trace.stats.starttime.year}"
    return None


def _by_sensor(channel_ids: Iterable[str]) -> str:
    """Lists channels briefly, as in CH.GRIMS..HH[EN] for two channels of one sensor."""
    components: dict[str, set[str]] = defaultdict(set)
    for channel_id in channel_ids:
        components[channel_id[:-1]].add(channel_id[-1])
    return ", ".join(
        sensor + (f"[{''.join(sorted(letters))}]" if len(letters) > 1 else min(letters))
        for sensor, letters in sorted(components.items())
    )


def _some(names: Iterable[str]) -> str:
    unique = sorted(set(names))
    return ", ".join(unique[:6]) + (f" and {len(unique) - 6} more" if len(unique) > 6 else "")
