"""One channel's Wood-Anderson amplitude, for the response that held on the day and the scale's instrument.

The board's own figure is used where it answers the question. Otherwise the waveform is measured again.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import lru_cache

import numpy as np

from recorder_shared import formulas, summary
from recorder_shared.kernels.wood_anderson import peak_value
from recorder_sync.base.times import SECOND_NS
from recorder_sync.calibration.bracket import verify
from recorder_sync.calibration.status import Verification
from recorder_sync.events.claims import Claim
from recorder_sync.instrument.response import Epoch, Response
from recorder_sync.magnitude.measure.remeter import Metered, Remeter
from recorder_sync.network.folder import Network
from recorder_sync.network.store import Record

_PLACE_ERROR_NS = SECOND_NS // 4  # places are in tenths of a second, and mark the start of a hop
_LEFT_OF_PULSE = 0.02  # what may remain of one that is taken out


class AmplitudeSource(StrEnum):
    """How a Wood-Anderson amplitude was got."""

    BOARD = "board"  # by the recorder's own filter
    WAVEFORM = "waveform"  # by the same filter, run again on the host
    APPROXIMATE = "approximate"  # converted at the peak's frequency, for want of a waveform
    CLASSICAL = "classical"  # the peak in counts, taken as a sine at its frequency


@dataclass(frozen=True)
class Amplitude:
    """Amplitudes in nm are on a Wood-Anderson of magnification 1, and None where they cannot be known."""

    channel: str
    vertical: bool
    epoch: Epoch | None
    peak_counts: float  # the sensor's own, zero to peak
    frequency_hz: float | None
    flags: int
    peak_ns: int
    first_gap_ns: int | None
    wa_nm: float | None = None
    noise_nm: float = 0.0
    nm_per_count: float = 0.0  # of the Wood-Anderson filter's output
    source: AmplitudeSource = AmplitudeSource.BOARD
    claimed: bool = True  # False if the peak may be another earthquake's
    holds_pulse: bool = False  # a calibration pulse that could not be taken out
    missing_epoch: str = ""  # the dates of the gap, if the channel has epochs at other times
    calibration: Verification = field(default_factory=Verification)

    @property
    def absent(self) -> bool:
        """The channel had no samples at all, which is not the same as no motion."""
        return bool(self.flags & summary.GAP) and not self.peak_counts

    @property
    def is_clipped(self) -> bool:
        """Whether the earthquake clipped it. A dead channel on a rail, or a spike that touches one, does not count."""
        is_unreal = self.flags & (summary.DEAD | summary.SPIKE)
        return bool(self.flags & summary.CLIPPED and self.epoch and self.claimed and not is_unreal)

    @property
    def signal_to_noise(self) -> float | None:
        return self.wa_nm / self.noise_nm if self.wa_nm and self.noise_nm else None

    def classical_nm(self, damping: float) -> float | None:
        """The peak swing taken as a sine: counts to ground displacement, and that to Wood-Anderson."""
        if not self.epoch or not self.frequency_hz:
            return None
        return _sine_nm(self.peak_counts, self.frequency_hz, self.epoch.response, damping)


class Amplitudes:
    """Measures claims on a Wood-Anderson of one damping. It remembers them, so it must not outlive a change."""

    def __init__(self, network: Network, damping: float) -> None:
        self.network, self._damping = network, damping
        self._known: dict[tuple[int, int, int, bool], list[Amplitude]] = {}

    def of(self, claim: Claim) -> list[Amplitude]:
        """An amplitude for each channel."""
        key = claim.record.id, claim.start_ns, claim.end_ns, claim.has_onset
        if key not in self._known:
            channels = range(claim.record.setup.config.channels)
            self._known[key] = [_measure(self.network, claim, index, self._damping) for index in channels]
        return self._known[key]

    def largest(self, claims: Sequence[Claim]) -> list[Amplitude]:
        """Each channel's largest in one recorder's claims, since P and S may lie in separate records."""
        return [
            max(channel, key=lambda each: (each.claimed, each.wa_nm or 0, each.peak_counts))
            for channel in zip(*map(self.of, claims), strict=True)
        ]


def _measure(network: Network, claim: Claim, index: int, damping: float) -> Amplitude:
    record = claim.record
    description = record.setup.description
    channel_id = description.channel_id(index)
    epoch = network.file.epoch(channel_id, record.time_ns)
    amplitude = _from_summary(claim, index, epoch, damping)
    designed = description.channels[index].epoch
    recalibrated = epoch and epoch.pulse_m_s2 and designed and not _is_same(designed.response, epoch.response)
    unsettled = amplitude.holds_pulse or recalibrated or record.summary.flags & summary.INTERRUPTED
    settled = amplitude.source is AmplitudeSource.BOARD and amplitude.claimed and not unsettled
    if epoch and not settled and (frames := network.recordings.frames(record)):
        amplitude = _without_pulses(Remeter(network, claim, index, epoch.response, damping, frames), amplitude)
    return replace(
        amplitude,
        wa_nm=None if amplitude.absent else amplitude.wa_nm,
        missing_epoch=network.file.gap(channel_id, record.time_ns)
        if not epoch and channel_id in network.file.epochs
        else "",
        calibration=verify(network, record, index, epoch),
    )


@lru_cache(maxsize=1024)
def _is_same(first: Response, second: Response) -> bool:
    return bool(np.allclose(first.gain([1, 3, 10]), second.gain([1, 3, 10]), rtol=1e-5, atol=0))


_gain_over = lru_cache(maxsize=1024)(Response.gain_over)  # asked again for every record of a channel


def _without_pulses(meter: Remeter, reported: Amplitude) -> Amplitude:
    """Measures the waveform, which holds any pulse that the board skipped, as well as one that it could not."""
    added = meter.pulses()
    measured = _from_waveform(meter, meter.measure(less=added), reported)
    if added is None:
        return replace(measured, holds_pulse=reported.holds_pulse)
    if not reported.holds_pulse:
        return measured
    left_nm = _LEFT_OF_PULSE * (_from_waveform(meter, meter.measure_pulses(added), reported).wa_nm or 0)
    flags = measured.flags | reported.flags & summary.CLIPPED
    swamped = (measured.wa_nm or 0) <= 2 * left_nm
    return replace(measured, flags=flags, noise_nm=max(measured.noise_nm, left_nm), holds_pulse=swamped)


def _sine_nm(counts: float, frequency_hz: float, response: Response, damping: float) -> float:
    return formulas.wood_anderson_nm(counts / float(response.counts_per_nm(frequency_hz)), frequency_hz, damping)


def _from_summary(claim: Claim, index: int, epoch: Epoch | None, damping: float) -> Amplitude:
    """What the board measured between the onsets that span the claim, scaled to the epoch."""
    record = claim.record
    setup, found = record.setup, record.summary
    first = max((n for n, onset_ns in enumerate(record.onsets_ns) if onset_ns <= claim.start_ns), default=0)
    last = max((n for n, onset_ns in enumerate(record.onsets_ns) if onset_ns < claim.end_ns), default=0)
    peaks = [segment.peaks[index] for segment in found.segments[first : max(first, last) + 1]]
    amplitude = _from_peaks(record, index, epoch, peaks)
    in_time = claim.start_ns - _PLACE_ERROR_NS <= amplitude.peak_ns < claim.end_ns
    amplitude = replace(
        amplitude, claimed=claim.has_onset and in_time, holds_pulse=bool(found.flags & summary.DURING_PULSE)
    )
    wa_counts = peak_value(max(peak.wa_code for peak in peaks))
    if not epoch:
        return amplitude

    channel = setup.description.channels[index]
    designed = channel.epoch.response if channel.epoch else None
    nm_per_count = channel.nm_per_count * 2.0**setup.description.count_shift
    gain = _gain_over(designed, epoch.response, setup.rate_hz) if designed else None
    if gain and found.wa_damping_milli == round(damping * 1000):
        nm_per_count *= gain
    else:
        amplitude = replace(amplitude, source=AmplitudeSource.APPROXIMATE)
        if not (at_hz := amplitude.frequency_hz) or not wa_counts:
            return amplitude
        if designed:
            designed_nm = _sine_nm(1, at_hz, designed, found.wa_damping_milli / 1000)
            nm_per_count *= _sine_nm(1, at_hz, epoch.response, damping) / designed_nm
        else:
            nm_per_count = _sine_nm(amplitude.peak_counts, at_hz, epoch.response, damping) / wa_counts
    noise_counts = peak_value(found.channels[index].wa_noise_code)
    return replace(
        amplitude, wa_nm=wa_counts * nm_per_count, noise_nm=noise_counts * nm_per_count, nm_per_count=nm_per_count
    )


def _from_peaks(record: Record, index: int, epoch: Epoch | None, peaks: list[summary.Peak]) -> Amplitude:
    description = record.setup.description
    highest = max(peaks, key=lambda peak: peak.counts)
    flags = highest.flags
    for peak in peaks:
        flags |= peak.flags & summary.GAP
        if peak.counts >= highest.counts / 2:  # the flat top of a far smaller arrival is not a rail
            flags |= peak.flags & summary.CLIPPED
    gap_ds = record.summary.channels[index].first_gap_ds
    return Amplitude(
        description.channels[index].code,
        description.channels[index].vertical,
        epoch,
        highest.counts * 2**description.count_shift,
        highest.frequency_centihz / 100 or None,
        flags,
        record.place_ns(max(peaks, key=lambda peak: peak.wa_code).wa_at_ds),
        record.place_ns(gap_ds) if gap_ds is not None and flags & summary.GAP else None,
    )


def _from_waveform(meter: Remeter, found: Metered | None, reported: Amplitude) -> Amplitude:
    if not found:
        return reported
    record = meter.claim.record
    peak = summary.Peak(found.counts, found.flags, found.frequency_centihz, found.wa_code, found.wa_at_ds)
    measured = _from_peaks(record, meter.index, reported.epoch, [peak])
    # Samples that the journal lost are no gap in what the board measured: then its figure is the better one.
    if measured.flags & ~reported.flags & summary.GAP and reported.claimed and reported.wa_nm:
        return reported
    return replace(
        measured,
        flags=measured.flags | reported.flags & summary.DEAD,
        first_gap_ns=None if found.first_gap is None else record.summary.time_ns(found.first_gap),
        wa_nm=peak_value(found.wa_code) * meter.nm_per_count,
        noise_nm=peak_value(found.noise_code) * meter.nm_per_count,
        nm_per_count=meter.nm_per_count,
        source=AmplitudeSource.WAVEFORM,
    )
