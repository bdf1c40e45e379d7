"""The record that is being made. One object is allocated at boot and used for every event."""

from recorder_firmware.channel import Channel
from recorder_firmware.coda import Coda
from recorder_shared import formulas, summary
from recorder_shared.config import Config
from recorder_shared.kernels.arithmetic import scale_q15
from recorder_shared.peaks import Peaks


class Record:
    def __init__(self, config: Config, channels: "list[Channel]") -> None:
        self._config = config
        self._channels = channels
        self.coda = Coda(config, channels)
        self.frames = 0
        self.compressed_frames = 0
        self.flags = 0
        self.segments = 0
        self.onsets = [0] * summary.MAX_SEGMENTS
        self._peaks = [[Peaks() for _ in channels] for _ in self.onsets]

    def begin(self, frames: int, onset: int) -> None:
        self.frames = frames
        self.compressed_frames = self.flags = self.segments = 0
        self.coda.restart()
        self.coda.advance(frames)
        self.add_onset(onset)

    def uncompressed_frames(self) -> int:
        return self.frames - self.compressed_frames

    def is_too_long(self) -> bool:
        return self.frames - self.onsets[0] >= self._config.longest_hops * self._config.hop_frames

    def add_onset(self, onset: int) -> None:
        if self.segments == summary.MAX_SEGMENTS:
            self.flags |= summary.MORE_ONSETS
            return
        for peaks in self._peaks[self.segments]:
            peaks.clear()
        self.onsets[self.segments] = onset
        self.segments += 1

    def peaks_at(self, place: int) -> "list[Peaks] | None":
        """Where the hop that starts at this frame is counted; None before the first onset."""
        found = None
        for segment in range(self.segments):
            if self.onsets[segment] < place + self._config.hop_frames:
                found = self._peaks[segment]
        return found

    def summarise(self, start_ns: int, flags: int) -> summary.Summary:
        """The summary so far. This allocates, and is no part of the sample path."""
        config = self._config
        result = summary.Summary()
        result.config_id = config.id
        result.rate_microhz = config.rate_microhz
        result.wa_damping_milli = config.wa_damping_milli
        result.start_ns = start_ns
        result.frames = self.frames
        result.flags = self.flags | flags
        result.last_rise = self.coda.last_rise()
        result.coda_channel = self.coda.channel()
        result.channels = [self.background(index) for index in range(config.channels)]
        result.segments = [self._segment(index) for index in range(self.segments)]
        end = self.coda.end()
        result.coda_end = end or self.frames
        if not end:
            result.flags |= summary.CODA_TRUNCATED
        elif result.duration_s() > 1:
            constant, factor, exponent = config.duration_magnitude
            magnitude = formulas.duration_magnitude(result.duration_s(), 0, constant, factor, exponent)
            result.md_milli = round(1000 * max(-30, min(magnitude, 30)))
        return result

    def background(self, index: int) -> summary.Background:
        channel = self._channels[index]
        firsts = [peaks[index].first_gap() for peaks in self._peaks[: self.segments]]
        gaps = [frame for frame in firsts if frame is not None]
        return summary.Background(
            channel.meter.offset_counts(),
            scale_q15(channel.levels.noise(), self._config.band_gain_q15),
            channel.meter.wa_noise_code(),
            summary.frames_to_ds(gaps[0], self._config.rate_microhz) if gaps else None,
        )

    def _segment(self, segment: int) -> summary.Segment:
        finished = []
        for index, peaks in enumerate(self._peaks[segment]):
            peak = peaks.finish(self._channels[index].meter.offset_counts(), self._config)
            # A channel that was absent is no evidence of a dead sensor.
            if self.coda.is_dead(index) and not peak.flags & summary.GAP:
                peak.flags |= summary.DEAD
            finished.append(peak)
        return summary.Segment(self.onsets[segment], finished)
