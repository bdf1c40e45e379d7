"""One record's shaking as users see it. The fields are the JSON keys (docs/reference/verdicts.md)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from recorder_sync.base import times
from recorder_sync.base.rounding import rounded, significant
from recorder_sync.instrument.units import G_M_S2
from recorder_sync.network.facilities import Facility, Measure
from recorder_sync.network.folder import Network
from recorder_sync.shaking.evidence import Evidence
from recorder_sync.shaking.intensity import CITATION
from recorder_sync.shaking.levels import judge
from recorder_sync.shaking.measured import ChannelMeasures, Flaw
from recorder_sync.shaking.measuring import measure
from recorder_sync.shaking.parts import Part
from recorder_sync.shaking.results import Doubt, Outcome, may_have_exceeded


@dataclass(frozen=True, kw_only=True)
class ChannelShaking:
    """One channel's shaking. `psa_g` has a value for each period, which is None where the band cannot show it."""

    channel: str
    pga_g: float | None
    psa_g: tuple[float | None, ...]
    pga_m_s2: float | None
    pgv_mm_s: float | None
    arias_m_s: float | None
    cav_g_s: float | None
    duration_s: float | None
    vertical: bool
    band_hz: tuple[float, float] | None
    flaws: tuple[Flaw, ...]
    spikes_mended: int


@dataclass(frozen=True, kw_only=True)
class RecordLevel:
    """A record against one level of a facility that has its station."""

    facility: str
    name: str
    measure: Measure
    outcome: Outcome
    reason: Doubt | None
    share: float | None
    period_s: float | None


@dataclass(frozen=True, kw_only=True)
class RecordShaking:
    """A record's shaking, by its largest component. `reason` says why values are missing, or not the whole truth."""

    station: str
    network: str
    location: str
    recorder: str
    start: datetime
    onset: datetime
    end: datetime
    event: str | None
    other_events: tuple[str, ...]
    pga_g: float | None
    pga_m_s2: float | None
    pgv_mm_s: float | None
    arias_m_s: float | None
    cav_g_s: float | None
    duration_s: float | None
    intensity: float | None
    intensity_citation: str | None
    reason: Doubt | None
    flaws: tuple[Flaw, ...]
    exceeded: tuple[str, ...]
    may_have_exceeded: tuple[str, ...]
    levels: tuple[RecordLevel, ...]
    damping: float
    periods_s: tuple[float, ...]
    rotd50_g: tuple[float | None, ...]
    channels: tuple[ChannelShaking, ...]

    @property
    def station_id(self) -> str:
        return f"{self.network}.{self.station}"


def describe_shaking(
    network: Network,
    part: Part,
    events: Sequence[str],
    facilities: Sequence[Facility],
    periods_s: Sequence[float],
    damping: float,
) -> RecordShaking:
    """Measures a record, or one event's part of it. `events` are all of those that the record holds."""
    assert part.record
    record, description, evidence = part.record, part.record.setup.description, Evidence(network, [part])
    found = measure(network, record, periods_s, damping, part.span_ns)
    channels = tuple(map(_channel, found.channels))
    levels = tuple(
        RecordLevel(
            facility=facility.name, name=level.name, measure=level.measure, **vars(judge(evidence, level).shown())
        )
        for facility in facilities
        if part.station_id in facility.stations
        for level in facility.levels
    )
    exceeded = tuple(dict.fromkeys(each.name for each in levels if each.outcome is Outcome.EXCEEDED))
    possible = (each.name for each in levels if may_have_exceeded(each.reason, each.share))
    most_energetic = max(channels, key=lambda each: each.arias_m_s or 0)
    doubt = Doubt.OTHER_EVENT if part.is_overshadowed else evidence.doubt
    return RecordShaking(
        station=description.station,
        network=description.network,
        location=description.location,
        recorder=record.recorder,
        start=times.to_datetime(part.span_ns[0] if part.span_ns else record.summary.start_ns),
        onset=times.to_datetime(part.start_ns),
        end=times.to_datetime(part.end_ns),
        event=part.event,
        other_events=tuple(each for each in events if each != part.event),
        pga_g=_largest(each.pga_g for each in channels),
        pga_m_s2=_largest(each.pga_m_s2 for each in channels),
        pgv_mm_s=_largest(each.pgv_mm_s for each in channels),
        arias_m_s=most_energetic.arias_m_s,
        cav_g_s=_largest(each.cav_g_s for each in channels),
        duration_s=most_energetic.duration_s,
        intensity=rounded(found.intensity, 1),
        intensity_citation=None if found.intensity is None else CITATION,
        reason=doubt or evidence.excess,
        flaws=tuple(flaw for flaw in Flaw if any(flaw in each.flaws for each in channels)),
        exceeded=exceeded,
        may_have_exceeded=tuple(dict.fromkeys(possible)),
        levels=levels,
        damping=found.damping,
        periods_s=found.periods_s,
        rotd50_g=_spectrum(found.rotd50_g or [None] * len(found.periods_s)),
        channels=channels,
    )


def _channel(found: ChannelMeasures) -> ChannelShaking:
    return ChannelShaking(
        channel=found.channel,
        pga_g=significant(found.pga_g),
        psa_g=_spectrum(found.psa_g),
        pga_m_s2=significant(found.pga_g and found.pga_g * G_M_S2),
        pgv_mm_s=significant(found.pgv_mm_s),
        arias_m_s=significant(found.arias_m_s),
        cav_g_s=significant(found.cav_g_s),
        duration_s=rounded(found.duration_s),
        vertical=found.vertical,
        band_hz=(significant(found.band_hz[0], 3), significant(found.band_hz[1], 3)) if found.band_hz else None,
        flaws=found.flaws,
        spikes_mended=found.spikes_mended,
    )


def _spectrum(values_g: Iterable[float | None]) -> tuple[float | None, ...]:
    return tuple(significant(each) for each in values_g)


def _largest(values: Iterable[float | None]) -> float | None:
    return max((each for each in values if each is not None), default=None)
