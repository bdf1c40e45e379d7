"""Runs the board's own meter again over a stored waveform: for another response, or over part of a record."""

import hashlib
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from recorder_shared.kernels import FULL_SCALE, MISSING
from recorder_shared.meter import Meter
from recorder_shared.peaks import Peaks
from recorder_sync.base.times import SECOND_NS
from recorder_sync.calibration.removal import pulses_within
from recorder_sync.compiler.substitution import use_compiled_kernels
from recorder_sync.events.claims import Claim
from recorder_sync.files.tables.labels import Floats
from recorder_sync.instrument.design import GEOPHONE_HIGH_PASS_HZ, WoodAndersonFilter, high_pass_of, wood_anderson
from recorder_sync.instrument.response import Response
from recorder_sync.network.folder import Network
from recorder_sync.network.recordings import Recording, Samples

_LEAD_IN_NS = 30 * SECOND_NS  # for the filter and the offset to settle
_BRIEF_LEAD_IN_NS = 10 * SECOND_NS  # for a filter that would take minutes to settle, and is given the offset instead
_BACKGROUND_S = 1.5  # of another event's shaking, just before this one's; less where codas are brief, as in a mine


@dataclass(frozen=True)
class Metered:
    """What the meter found, in the board's own units. The first five fields are those of a summary's peak."""

    counts: int
    flags: int
    frequency_centihz: int
    wa_code: int
    wa_at_ds: int
    first_gap: int | None  # a frame
    noise_code: int


@dataclass(frozen=True)
class _Frames:
    """Where the meter starts to settle, to measure the background, and to measure the earthquake; and where it ends."""

    lead_in: int
    background: int
    start: int
    end: int
    in_shaking: bool  # the background is another event's shaking, and not the noise
    starts_at_mean: bool  # the filter takes the offset from the whole lead-in, and not from its first hop


def designed_filter(network: Network, damping: float, response: Response, rate_hz: float) -> WoodAndersonFilter:
    """The filter is kept like a measurement, since designing it means loading SciPy, for which a review has no time."""
    inputs = response, damping, rate_hz
    found = network.recordings.measurements.once(WoodAndersonFilter, inputs, partial(wood_anderson, *inputs))
    assert found
    return found


def settles_slowly(high_pass_hz: float) -> bool:
    """Whether a filter with this corner still shows a change of offset after a record's pre-event time."""
    return high_pass_hz < 0.75 * GEOPHONE_HIGH_PASS_HZ  # with room for the rounding of a corner


class Remeter:
    """Measures one channel of one claim, on the `recording` of its record."""

    def __init__(
        self, network: Network, recording: Recording, claim: Claim, index: int, found: WoodAndersonFilter
    ) -> None:
        self._network, self._recording, self.claim, self.index = network, recording, claim, index
        self._length, record = recording.frames or 0, claim.record
        self._coefficients_q15 = found.coefficients_q15
        self.nm_per_count = found.nm_per_count * 2.0**record.setup.description.count_shift
        in_shaking, start = claim.start_ns > record.onsets_ns[0], self._hop_at(claim.start_ns)
        background_ns = round(min(_BACKGROUND_S, record.setup.settings["coda_s"]) * SECOND_NS)
        background = self._hop_at(claim.start_ns - background_ns) if in_shaking else start
        is_slow = settles_slowly(high_pass_of(found.coefficients_q15, record.setup.rate_hz)[0])
        lead_in = self._hop_at(claim.start_ns - (_BRIEF_LEAD_IN_NS if is_slow else _LEAD_IN_NS))
        self._frames = _Frames(lead_in, background, start, self._hop_at(claim.end_ns), in_shaking, is_slow)

    def pulses(self) -> Floats | None:
        """What the recorder's calibration pulses added to the samples; None if nothing, or if it is not known."""
        record = self.claim.record
        has_coil = record.setup.description.has_coil
        added = pulses_within(self._network, record, self.index, self._length) if has_coil else None
        return added if added is not None and added.any() else None

    def measure(self, less: Floats | None) -> Metered | None:
        """Measures the samples, after taking `less` from them."""
        if less is None:
            return self._once("samples", lambda samples: samples[self.index])

        def cleaned(samples: Samples) -> "array[int]":
            counts = np.asarray(samples[self.index])
            return _as_samples(counts - less, missing=counts == MISSING)

        return self._once(f"samples less {_digest(less)}", cleaned)

    def measure_pulses(self, added: Floats) -> Metered | None:
        """Measures the pulses by themselves."""
        return self._once(f"only {_digest(added)}", lambda _: _as_samples(added))

    def _once(self, what: str, channel: Callable[[Samples], "array[int]"]) -> Metered | None:
        inputs = what, self.index, self._coefficients_q15, self._frames
        return self._recording.measure_once(Metered, inputs, lambda samples: self._run(channel(samples)))

    def _hop_at(self, time_ns: int) -> int:
        record = self.claim.record
        frame = round((time_ns - record.summary.start_ns) * record.setup.rate_hz / SECOND_NS)
        return max(0, min(frame, self._length)) // record.setup.config.hop_frames * record.setup.config.hop_frames

    def _run(self, samples: "array[int]") -> Metered:
        config, frames = self.claim.record.setup.config, self._frames
        use_compiled_kernels()
        hop, length = config.hop_frames, len(samples)
        at_rest = _hop_at_mean(samples, frames, hop) if frames.starts_at_mean else array("i")
        meter = Meter(config, list(self._coefficients_q15), samples + at_rest)
        if at_rest:
            meter.listen(length, 1)
        meter.listen(frames.lead_in, (frames.background - frames.lead_in) // hop)
        background, peaks = Peaks(), Peaks()
        for at in range(frames.background, frames.end, hop):
            meter.measure(at, background if at < frames.start else peaks, at, at, length - at - hop)
        peak = peaks.finish(meter.offset_counts(), config)
        return Metered(
            counts=peak.counts,
            flags=peak.flags,
            frequency_centihz=peak.frequency_centihz,
            wa_code=peak.wa_code,
            wa_at_ds=peak.wa_at_ds,
            first_gap=peaks.first_gap(),
            noise_code=background.wa_code() if frames.in_shaking else meter.wa_noise_code(),
        )


def _hop_at_mean(samples: "array[int]", frames: _Frames, hop_frames: int) -> "array[int]":
    """A hop that stays at the offset: the mean of the lead-in, or of all that is measured if that is under 20 hops."""
    end = frames.start if frames.start - frames.lead_in >= 20 * hop_frames else frames.end
    counts = np.asarray(samples[frames.lead_in : end])
    counts = counts[counts != MISSING]
    if not len(counts):
        return array("i")
    weights = np.hanning(len(counts) + 2)[1:-1]  # so that a swing which is cut off at either end counts for little
    return array("i", [round(float(np.average(counts, weights=weights)))] * hop_frames)


def _as_samples(counts: Floats, missing: np.ndarray | bool = False) -> "array[int]":
    whole = np.where(missing, MISSING, np.clip(np.rint(counts), -FULL_SCALE, FULL_SCALE - 1))
    return array("i", whole.astype(np.int32).tobytes())


def _digest(counts: Floats) -> str:
    return hashlib.sha256(counts.tobytes()).hexdigest()
