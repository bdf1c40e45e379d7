"""One channel's peaks. The board runs this on its ring, and the host on a stored waveform."""

from array import array

from recorder_shared import summary
from recorder_shared.config import Config
from recorder_shared.kernels import extremes
from recorder_shared.kernels.average import Average
from recorder_shared.kernels.wood_anderson import WoodAnderson
from recorder_shared.native import const

_WA_NOISE_S = 2.5  # the noise is the peak of the last one to two of these
_SPIKE_FRAMES = const(8)  # either side of a peak
_LEAST_RAIL_COUNTS = const(32)  # a flat stretch nearer the offset than this is only silence


class Peaks:
    """What has been found between two onsets."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.high = self.flat_high = extremes.NO_HIGH
        self.low = self.flat_low = extremes.NO_LOW
        self.counts = 0
        self.half_period_q8 = 0
        self.wa_code = 0
        self.wa_at = 0
        self.first_gap = -1
        self.is_spike = False

    def finish(self, offset_counts: int, config: Config) -> summary.Peak:
        flags = 0
        for top, flat in (
            (self.high - offset_counts, self.flat_high - offset_counts),
            (offset_counts - self.low, offset_counts - self.flat_low),
        ):
            if flat >= _LEAST_RAIL_COUNTS and flat >= top - top // 16:
                flags |= summary.CLIPPED
        if max(self.high, -self.low) >= config.clip_counts:
            flags |= summary.CLIPPED
        if self.first_gap >= 0:
            flags |= summary.GAP
        if self.is_spike:
            flags |= summary.SPIKE
        centihz = 0
        if self.half_period_q8:
            divisor = self.half_period_q8 * 10_000
            centihz = min((config.rate_microhz * 128 + divisor // 2) // divisor, 0xFFFF)
        at_ds = summary.frames_to_ds(self.wa_at, config.rate_microhz)
        return summary.Peak(self.counts, flags, centihz, self.wa_code, at_ds)


class Meter:
    def __init__(self, config: Config, wood_anderson_q15: "list[int]", samples: "array[int]") -> None:
        self._samples = samples
        self._hop_frames = config.hop_frames
        self._reach = config.search_hops * config.hop_frames
        self._scan = extremes.scan_state()
        self._wood_anderson = WoodAnderson(wood_anderson_q15, config.hop_frames)
        self._offset_q6 = Average(config.lta_weight)
        self._has_offset = False
        self._noise_hops = config.hops(_WA_NOISE_S)
        self._noise_age = 0
        self._noise_older = 0
        self._noise_newer = 0

    def offset_counts(self) -> int:
        return (self._offset_q6.value + 32) >> 6

    def wa_noise_code(self) -> int:
        return max(self._noise_older, self._noise_newer)

    def listen(self, start: int) -> None:
        """Takes in a hop outside any event, which tells the offset and the noise."""
        if extremes.scan(self._scan, self._samples, start, self._hop_frames):
            return
        self._follow_offset()
        self._noise_newer = max(self._noise_newer, self._filter(start))
        self._noise_age += 1
        if self._noise_age == self._noise_hops:
            self._noise_older = self._noise_newer
            self._noise_newer = self._noise_age = 0

    def measure(self, start: int, peaks: Peaks, place: int, behind: int, ahead: int) -> None:
        """Takes in a hop at frame `place` of a record, with this many good frames before and after it."""
        found = self._scan
        missing = extremes.scan(found, self._samples, start, self._hop_frames)
        if missing:
            if peaks.first_gap < 0:
                peaks.first_gap = place
        else:
            if not self._has_offset:
                self._follow_offset()
            code = self._filter(start)
            if code > peaks.wa_code:
                peaks.wa_code = code
                peaks.wa_at = place
        if missing == self._hop_frames or not self._has_offset:
            return
        peaks.high = max(peaks.high, found[extremes.HIGH])
        peaks.low = min(peaks.low, found[extremes.LOW])
        peaks.flat_high = max(peaks.flat_high, found[extremes.FLAT_HIGH])
        peaks.flat_low = min(peaks.flat_low, found[extremes.FLAT_LOW])
        offset = self.offset_counts()
        above = found[extremes.HIGH] - offset
        below = offset - found[extremes.LOW]
        if max(above, below) > peaks.counts:
            peaks.counts = max(above, below)
            at = found[extremes.HIGH_AT if above >= below else extremes.LOW_AT]
            behind += at - start
            ahead += start + self._hop_frames - 1 - at
            rise = self._to_crossing_q8(at, -1, behind)
            fall = self._to_crossing_q8(at, 1, ahead)
            peaks.half_period_q8 = rise + fall if rise and fall else 0
            peaks.is_spike = self._stands_alone(at, peaks.counts, behind, ahead)

    def _stands_alone(self, at: int, counts: int, behind: int, ahead: int) -> bool:
        """No ground motion, once through an anti-alias filter, is four times all the samples around it."""
        offset = self.offset_counts()
        for step in range(-min(behind, _SPIKE_FRAMES), min(ahead, _SPIKE_FRAMES) + 1):
            if step and abs(self._samples[(at + step) % len(self._samples)] - offset) > counts // 4:
                return False
        return True

    def _filter(self, start: int) -> int:
        return self._wood_anderson.run(self._samples, start, self._scan[extremes.LOW], self._scan[extremes.HIGH])

    def _follow_offset(self) -> None:
        total = self._scan[extremes.TOTAL]
        frames = self._hop_frames
        self._offset_q6.add(total // frames * 64 + total % frames * 64 // frames)
        self._has_offset = True

    def _to_crossing_q8(self, at: int, direction: int, available: int) -> int:
        reach = min(available, self._reach)
        return extremes.to_crossing_q8(self._samples, len(self._samples), at, direction, reach, self.offset_counts())
