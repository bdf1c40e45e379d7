"""The sample path, from frames to peaks and compressed chunks. No method but __init__ allocates.

Frames are cut into hops of a fixed length, so the result cannot depend on how the board delivers them. The
trigger works on the newest hop. The meters follow a few seconds behind, by which time every onset that could
fall in their hop has been found.
"""

from array import array

from recorder_firmware.channel import Channel
from recorder_firmware.record import Record
from recorder_firmware.trigger import JumpWatch, Trigger
from recorder_shared import waveform
from recorder_shared.config import Config
from recorder_shared.kernels.demux import demux

IDLE = 0
RECORDING = 1
ENDED = 2  # the record is whole, and waits for release()


class Pipeline:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._channels = [Channel(config, index) for index in range(config.channels)]
        self._rings = [channel.ring for channel in self._channels]
        self._trigger = Trigger(config, self._channels)
        self._jumps = JumpWatch(config, self._channels)
        self.record = Record(config, self._channels)
        self.chunk = waveform.chunk_buffer(config.channels)
        self.state = IDLE
        # Nothing here counts from boot: such a number would outgrow a small integer within weeks.
        self._head = 0  # the ring index of the hop that is being filled
        self._filled_frames = 0
        self._stored_hops = 0
        self._unmeasured_hops = 0
        self._compressed_frames = 0

    def feed(self, block: "array[int]", first: int, end: int) -> int:
        """Takes frames from `first` until `end` or the end of a hop, and returns the next to give.

        Unless the state is IDLE, the caller must then drain compress().
        """
        config = self._config
        count = min(end - first, config.hop_frames - self._filled_frames)
        source = first * config.channels
        target = self._head + self._filled_frames
        for channel in self._channels:
            channel.missing += demux(block, source, config.channels, channel.ring, target, count)
            source += 1
        self._filled_frames += count
        if self._filled_frames == config.hop_frames:
            self._filled_frames = 0
            self._advance()
        return first + count

    def compress(self) -> int:
        """Puts the record's next chunk in `chunk` and returns its length; 0 if there is none yet."""
        waiting = self.record.frames - self._compressed_frames
        if waiting == 0 or (waiting < waveform.CHUNK_FRAMES and self.state != ENDED):
            return 0
        count = min(waiting, waveform.CHUNK_FRAMES)
        self._compressed_frames += count
        return waveform.pack_chunk(self._rings, self._ring_index(waiting), count, self.chunk)

    def end(self) -> None:
        """Ends the open record, if there is one."""
        if self.state == RECORDING:
            while self._unmeasured_hops:
                self._measure_oldest()
            self._trigger.reset()
            self.state = ENDED

    def release(self) -> None:
        """Re-arms the trigger, once the ended record has been saved."""
        if self._too_long():
            # Whatever has lasted this long is the new background.
            for channel in self._channels:
                channel.set_noise(max(channel.levels.noise(), channel.levels.coda.value))
        self.state = IDLE

    def _advance(self) -> None:
        config = self._config
        frozen = self.state == RECORDING or self._trigger.held_hops > 0
        for channel in self._channels:
            channel.advance(self._head, frozen)
        self._head = self._ring_index(-config.hop_frames)
        self._stored_hops = min(self._stored_hops + 1, config.ring_hops)
        self._unmeasured_hops += 1
        self._trigger.advance()
        if self.state == RECORDING:
            self._follow()
        elif self._trigger.confirmed():
            self._begin()
        if self._unmeasured_hops == config.history_hops:
            self._measure_oldest()

    def _begin(self) -> None:
        config = self._config
        since_onset = self._trigger.frames_since_onset(self._unmeasured_hops)
        onset_age = (since_onset - 1) // config.hop_frames
        for channel in self._channels:
            channel.freeze_noise(onset_age)
        frames = min(onset_age + 1 + config.pre_event_hops, self._stored_hops) * config.hop_frames
        self.record.begin(frames, frames - since_onset)
        self.record.coda.advance(frames)
        self._jumps.restart()
        self._compressed_frames = 0
        self.state = RECORDING

    def _follow(self) -> None:
        record = self.record
        record.frames += self._config.hop_frames
        record.coda.advance(record.frames)
        if self._jumps.jumped():
            record.add_onset(record.frames - self._jumps.frames_since_onset())
            self._jumps.restart()
        # While other channels still vote, closing would only start a second record in the same coda.
        if self._too_long() or (self._trigger.held_hops == 0 and record.coda.ends[record.coda.channel()]):
            self.end()

    def _too_long(self) -> bool:
        config = self._config
        return self.record.frames - self.record.onsets[0] >= config.longest_hops * config.hop_frames

    def _measure_oldest(self) -> None:
        hop_frames = self._config.hop_frames
        back = self._unmeasured_hops * hop_frames
        start = self._ring_index(back)
        place = self.record.frames - back
        peaks = self.record.peaks_at(place) if self.state == RECORDING else None
        self._unmeasured_hops -= 1
        for index in range(len(self._channels)):
            channel = self._channels[index]
            if peaks is None:
                channel.meter.listen(start)
            else:
                behind = self._stored_hops * hop_frames - back
                channel.meter.measure(start, peaks[index], place, behind, back - hop_frames)

    def _ring_index(self, frames_back: int) -> int:
        return (self._head - frames_back) % len(self._rings[0])
