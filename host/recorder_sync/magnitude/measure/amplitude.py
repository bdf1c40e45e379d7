"""One channel's Wood-Anderson amplitude, for the response that held on the day and the scale's instrument."""

from array import array
from dataclasses import dataclass, field, replace

import numpy as np

from recorder_shared import formulas, summary
from recorder_shared.kernels import FULL_SCALE, MISSING
from recorder_shared.kernels.wood_anderson import peak_value
from recorder_shared.meter import Meter, Peaks
from recorder_sync.base.times import SECOND_NS
from recorder_sync.calibration.bracket import verify
from recorder_sync.calibration.removal import pulses_within
from recorder_sync.calibration.status import Verification
from recorder_sync.events.claims import FOR_EVER_NS, Claim
from recorder_sync.instrument import design
from recorder_sync.instrument.response import Epoch, Response
from recorder_sync.network.folder import Network
from recorder_sync.network.store import Record

_LEAD_IN_NS = 30 * SECOND_NS  # for the filter and the offset to settle
_BACKGROUND_NS = 3 * SECOND_NS // 2  # of another event's shaking, just before this one's
_PLACE_ERROR_NS = SECOND_NS // 4  # places are in tenths of a second, and mark the start of a hop
_LEFT_OF_PULSE = 0.02  # what may remain of one that is taken out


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
    source: str = "board"  # or "waveform", or "approximate"
    claimed: bool = True  # False if the peak may be another earthquake's
    holds_pulse: bool = False  # a calibration pulse that could not be taken out
    missing_epoch: str = ""  # the dates of the gap, if the channel has epochs at other times
    calibration: Verification = field(default_factory=Verification)

    @property
    def absent(self) -> bool:
        """The channel had no samples at all, which is not the same as no motion."""
        return bool(self.flags & summary.GAP) and not self.peak_counts

    @property
    def signal_to_noise(self) -> float | None:
        return self.wa_nm / self.noise_nm if self.wa_nm and self.noise_nm else None

    def classical_nm(self, damping: float) -> float | None:
        """The peak swing taken as a sine: counts to ground displacement, and that to Wood-Anderson."""
        if not self.epoch or not self.frequency_hz:
            return None
        return _sine_nm(self.peak_counts, self.frequency_hz, self.epoch.response, damping)


def whole_record(record: Record) -> Claim:
    return Claim(record, record.onsets_ns[0], FOR_EVER_NS, has_onset=True, double=None)


def measure(network: Network, claim: Claim, index: int, damping: float) -> Amplitude:
    """The board's own figure where it answers the question, and else a new one from the waveform."""
    record = claim.record
    description = record.setup.description
    channel_id = description.channel_id(index)
    epoch = network.file.epoch(channel_id, record.time_ns)
    amplitude = _from_summary(claim, index, epoch, damping)
    amplitude = replace(amplitude, holds_pulse=bool(record.summary.flags & summary.DURING_PULSE))
    designed = description.channels[index].epoch
    recalibrated = epoch and epoch.pulse_m_s2 and designed and not _is_same(designed.response, epoch.response)
    unsettled = amplitude.holds_pulse or recalibrated or record.summary.flags & summary.INTERRUPTED
    settled = amplitude.source == "board" and amplitude.claimed and not unsettled
    if epoch and not settled and (samples := network.samples(record)):
        amplitude = _without_pulses(network, claim, index, samples[index], damping, amplitude)
    if not epoch and channel_id in network.file.epochs:
        amplitude = replace(amplitude, missing_epoch=network.file.gap(channel_id, record.time_ns))
    amplitude = replace(amplitude, calibration=verify(network, record, index, epoch))
    return replace(amplitude, wa_nm=None) if amplitude.absent else amplitude


def _is_same(first: Response, second: Response) -> bool:
    return bool(np.allclose(first.gain([1, 3, 10]), second.gain([1, 3, 10]), rtol=1e-5, atol=0))


def _without_pulses(
    network: Network, claim: Claim, index: int, samples: "array[int]", damping: float, reported: Amplitude
) -> Amplitude:
    """From the waveform, which holds any pulse that the board skipped, as well as one that it could not."""
    record, epoch = claim.record, reported.epoch
    assert epoch
    added = pulses_within(network, record, index, len(samples)) if record.setup.description.has_coil else None
    if added is None or not added.any():
        measured = _from_waveform(claim, index, samples, epoch, damping, reported)
        return replace(measured, holds_pulse=reported.holds_pulse)
    counts = np.asarray(samples)
    cleaned = np.where(counts == MISSING, MISSING, np.clip(np.rint(counts - added), -FULL_SCALE, FULL_SCALE - 1))
    measured = _from_waveform(claim, index, array("i", cleaned.astype(np.int32).tobytes()), epoch, damping, reported)
    if not reported.holds_pulse:
        return measured
    alone = array("i", np.clip(np.rint(added), -FULL_SCALE, FULL_SCALE - 1).astype(np.int32).tobytes())
    left_nm = _LEFT_OF_PULSE * (_from_waveform(claim, index, alone, epoch, damping, reported).wa_nm or 0)
    flags = measured.flags | reported.flags & summary.CLIPPED
    swamped = (measured.wa_nm or 0) <= 2 * left_nm
    return replace(measured, flags=flags, noise_nm=max(measured.noise_nm, left_nm), holds_pulse=swamped)


def _sine_nm(counts: float, frequency_hz: float, response: Response, damping: float) -> float:
    return formulas.wood_anderson_nm(counts / float(response.counts_per_nm(frequency_hz)), frequency_hz, damping)


def _from_summary(claim: Claim, index: int, epoch: Epoch | None, damping: float) -> Amplitude:
    record = claim.record
    setup, found = record.setup, record.summary
    first = max((n for n, onset_ns in enumerate(record.onsets_ns) if onset_ns <= claim.start_ns), default=0)
    last = max((n for n, onset_ns in enumerate(record.onsets_ns) if onset_ns < claim.end_ns), default=0)
    peaks = [segment.peaks[index] for segment in found.segments[first : max(first, last) + 1]]
    amplitude = _from_peaks(record, index, epoch, peaks)
    in_time = claim.start_ns - _PLACE_ERROR_NS <= amplitude.peak_ns < claim.end_ns
    amplitude = replace(amplitude, claimed=claim.has_onset and in_time)
    wa_counts = peak_value(max(peak.wa_code for peak in peaks))
    if not epoch:
        return amplitude

    channel = setup.description.channels[index]
    designed = channel.epoch.response if channel.epoch else None
    nm_per_count = channel.nm_per_count * 2.0**setup.description.count_shift
    gain = designed.gain_over(epoch.response, setup.rate_hz) if designed else None
    if gain and found.wa_damping_milli == round(damping * 1000):
        nm_per_count *= gain
    else:
        amplitude = replace(amplitude, source="approximate")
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


def _from_waveform(
    claim: Claim, index: int, samples: "array[int]", epoch: Epoch, damping: float, reported: Amplitude
) -> Amplitude:
    """Runs the board's own meter again, with a filter for today's response and over the claimed time alone."""
    record = claim.record
    setup = record.setup
    hop = setup.config.hop_frames
    wood_anderson = design.wood_anderson(epoch.response, damping, setup.rate_hz)
    meter = Meter(setup.config, list(wood_anderson.coefficients_q15), samples)

    def hop_at(time_ns: int) -> int:
        frame = round((time_ns - record.summary.start_ns) * setup.rate_hz / SECOND_NS)
        return max(0, min(frame, len(samples))) // hop * hop

    start = hop_at(claim.start_ns)
    in_shaking = claim.start_ns > record.onsets_ns[0]
    quiet_end = hop_at(claim.start_ns - _BACKGROUND_NS) if in_shaking else start
    for at in range(hop_at(claim.start_ns - _LEAD_IN_NS), quiet_end, hop):
        meter.listen(at)
    background, peaks = Peaks(), Peaks()
    for at in range(quiet_end, hop_at(claim.end_ns), hop):
        meter.measure(at, background if at < start else peaks, at, at, len(samples) - at - hop)
    peak = peaks.finish(meter.offset_counts(), setup.config)
    measured = _from_peaks(record, index, epoch, [peak])
    # Samples that the journal lost are no gap in what the board measured: then its figure is the better one.
    if measured.flags & ~reported.flags & summary.GAP and reported.claimed and reported.wa_nm:
        return reported
    nm_per_count = wood_anderson.nm_per_count * 2.0**setup.description.count_shift
    return replace(
        measured,
        flags=measured.flags | reported.flags & summary.DEAD,
        first_gap_ns=record.summary.time_ns(peaks.first_gap) if peaks.first_gap >= 0 else None,
        wa_nm=peak_value(peak.wa_code) * nm_per_count,
        noise_nm=peak_value(background.wa_code if in_shaking else meter.wa_noise_code()) * nm_per_count,
        nm_per_count=nm_per_count,
        source="waveform",
    )
