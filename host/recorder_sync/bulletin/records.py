"""A stored record as users see it. The fields are the JSON keys (docs/reference/json.md)."""

from dataclasses import dataclass
from datetime import datetime

from recorder_shared import summary
from recorder_sync.base import times
from recorder_sync.base.rounding import rounded, significant
from recorder_sync.bulletin.event import AtStation
from recorder_sync.calibration.status import GainStatus
from recorder_sync.events.claims import whole_record
from recorder_sync.magnitude.measure.amplitude import Amplitude, Amplitudes, AmplitudeSource
from recorder_sync.network.clock import Clock
from recorder_sync.network.folder import Network
from recorder_sync.network.stored import Record
from recorder_sync.scales import LocalScale

_RECORD_FLAGS = {
    summary.CODA_TRUNCATED: "coda_truncated",
    summary.INTERRUPTED: "interrupted",
    summary.MORE_ONSETS: "more_onsets",
    summary.DURING_PULSE: "during_pulse",
}
CHANNEL_FLAGS = ("clipped", "dead", "gap", "spike")


@dataclass(frozen=True, kw_only=True)
class RecordChannel:
    """One channel's peak over the whole record. `wa_mm` is on the Wood-Anderson of the scale in use."""

    channel: str
    peak_counts: int | float | None
    frequency_hz: float | None
    wa_mm: float | None
    wa_source: AmplitudeSource | None
    classical_wa_mm: float | None
    calibration: GainStatus
    clipped: bool
    dead: bool
    gap: bool
    spike: bool
    noise_counts: float


@dataclass(frozen=True, kw_only=True)
class TriggeredRecord(AtStation):
    """What a recorder kept of one trigger. `waveform` is its miniSEED file, within the network's folder."""

    recorder: str
    onset: datetime
    later_onsets: tuple[datetime, ...]
    duration_s: float
    duration_channel: str
    provisional_md: float | None
    flags: tuple[str, ...]
    clock: Clock
    channels: tuple[RecordChannel, ...]
    rate_hz: float
    count_shift: int
    waveform: str | None
    new: bool


def describe_record(network: Network, scale: LocalScale, record: Record, holds_two: bool, new: bool) -> TriggeredRecord:
    """`holds_two` says that a second earthquake spoils its duration, and `new` that it has only now been stored."""
    found, description = record.summary, record.setup.description
    amplitudes = Amplitudes(network, scale.damping).of(whole_record(record))
    channels = tuple(
        _channel(amplitude, scale, background.noise_q6 / 64 * 2**description.count_shift)
        for amplitude, background in zip(amplitudes, found.channels, strict=True)
    )
    flags = [name for bit, name in _RECORD_FLAGS.items() if found.flags & bit]
    flags += [name for name in CHANNEL_FLAGS if any(getattr(channel, name) for channel in channels)]
    if holds_two:
        flags.append("duration_spoiled")
    if not record.clock.is_good(network.file.clock_within_s):
        flags.append("time_doubtful")
    if record.waveform_state != "whole":
        flags.append(f"waveform_{record.waveform_state}")
    onset, *later_onsets = map(times.to_datetime, record.onsets_ns)
    return TriggeredRecord(
        station=description.station,
        network=description.network,
        location=description.location,
        recorder=record.recorder,
        onset=onset,
        later_onsets=tuple(later_onsets),
        duration_s=rounded(found.duration_s()),
        duration_channel=description.channels[found.coda_channel].code,
        provisional_md=None if found.md_milli is None else found.md_milli / 1000,
        flags=tuple(flags),
        clock=record.clock.result(),
        channels=channels,
        rate_hz=record.setup.rate_hz,
        count_shift=description.count_shift,
        waveform=None if network.is_scratch else record.waveform_file,
        new=new,
    )


def _channel(amplitude: Amplitude, scale: LocalScale, noise_counts: float) -> RecordChannel:
    def in_mm(wa_nm: float | None) -> float | None:
        return None if wa_nm is None else significant(scale.wa_mm(wa_nm))

    return RecordChannel(
        channel=amplitude.channel,
        peak_counts=None if amplitude.absent else amplitude.peak_counts,
        frequency_hz=amplitude.frequency_hz,
        wa_mm=in_mm(amplitude.wa_nm),
        wa_source=None if amplitude.wa_nm is None else amplitude.source,
        classical_wa_mm=in_mm(amplitude.classical_nm(scale.damping)),
        calibration=amplitude.calibration.status,
        clipped=bool(amplitude.flags & summary.CLIPPED),
        dead=bool(amplitude.flags & summary.DEAD),
        gap=bool(amplitude.flags & summary.GAP),
        spike=bool(amplitude.flags & summary.SPIKE),
        noise_counts=significant(noise_counts),
    )
