"""The sample path, from frames to peaks and compressed chunks. No method but __init__ allocates.

Frames are cut into hops of a fixed length, so the result cannot depend on how the board delivers them. The
trigger works on the newest hop. The meters follow a few seconds behind, by which time every onset that could
fall in their hop has been found. During a calibration pulse all of them wait, and catch up afterwards.
"""

import struct
from array import array

from recorder_firmware.channel import Channel
from recorder_firmware.record import Record
from recorder_firmware.trigger import JumpWatch, Trigger
from recorder_shared import summary, timing, waveform
from recorder_shared.config import Config
from recorder_shared.frames import Framer
from recorder_shared.kernels.demux import demux

IDLE = 0
RECORDING = 1
ENDED = 2  # the record is whole, and waits for release()

_CATCH_UP_HOPS = 3  # for each new hop, so that no turn is long


class Pipeline:
    def __init__(self, config: Config) -> None:
        self._config = config
        self.channels = [Channel(config, index) for index in range(config.channels)]
        self._rings = [channel.ring for channel in self.channels]
        self._trigger = Trigger(config, self.channels)
        self._jumps = JumpWatch(config, self.channels)
        self.record = Record(config, self.channels)
        stretch_head_bytes = struct.calcsize(waveform.STRETCH_LAYOUT) + timing.BYTES
        self.framer = Framer(waveform.most_chunk_bytes(config.channels), stretch_head_bytes)
        self.chunk = self.framer.payload
        self.state = IDLE
        # Nothing here counts from boot: such a number would outgrow a small integer within weeks.
        self._head = 0  # the ring index of the next hop to work on
        self.lag_hops = 0  # stored from there on, before the one that is being filled
        self.filled_hop = False  # by the last feed()
        self._holding = False
        self._owed_hops = 0
        self._pulse_hops = 0  # of those that lag; the first _masked_hops of them are skipped
        self._masked_hops = 0
        self._filled_frames = 0
        self._stored_hops = 0
        self._unmeasured_hops = 0
        self._compressed_frames = 0

    def feed(self, block: "array[int]", first: int, end: int) -> int:
        """Takes frames from `first` until `end` or the end of a hop, and returns the next to give.

        Unless the state is IDLE, the caller must then call compress(), unless it can_wait().
        """
        config = self._config
        self.filled_hop = False
        if self._owed_hops:
            self.catch_up()
            return first
        count = min(end - first, config.hop_frames - self._filled_frames)
        source = first * config.channels
        target = self.ring_index(-self.lag_hops * config.hop_frames) + self._filled_frames
        slot = target // config.hop_frames
        for channel in self.channels:
            missing = demux(block, source, config.channels, channel.ring, target, count)
            if missing or not self._filled_frames:
                channel.gaps[slot] = min(missing, 1)
            source += 1
        self._filled_frames += count
        if self._filled_frames == config.hop_frames:
            self._filled_frames = 0
            self.filled_hop = True
            if not self._holding:
                self._advance()
                self._owed_hops = min(self.lag_hops, _CATCH_UP_HOPS)
            elif self.lag_hops < config.ring_hops - config.spare_hops:
                self.lag_hops += 1
            else:
                self._masked_hops = config.settle_hops + 1  # the ring is full, so its oldest hop is given up
                self._advance()
        return first + count

    def is_quiet(self) -> bool:
        """Whether a pulse may begin: nothing is being recorded, or about to be."""
        for channel in self.channels:
            if channel.votes or channel.ringing:
                return False
        return self.state == IDLE and not self.lag_hops

    def hold(self) -> None:
        """From here on hops are only stored, until resume()."""
        while self._unmeasured_hops:
            self._measure_oldest()
        self._holding = True

    def resume(self, masked_hops: int) -> None:
        """Goes on with the stored hops, of which the first `masked_hops` count for nothing."""
        self._holding = False
        self._pulse_hops = self.lag_hops
        # Too short a mask could not stop the filters, and the samples before an earthquake do no harm.
        self._masked_hops = masked_hops if masked_hops > self._config.settle_hops else 0

    def lag_frames(self) -> int:
        return self.lag_hops * self._config.hop_frames + self._filled_frames

    def stored_frames(self) -> int:
        return self._stored_hops * self._config.hop_frames + self.lag_frames()

    def catch_up(self) -> None:
        """Works on one hop that lags. The caller must then do as after feed()."""
        self.lag_hops -= 1
        self._owed_hops = max(self._owed_hops - 1, 0)
        self._advance()

    def has_chunk(self) -> bool:
        waiting = self.record.frames - self._compressed_frames
        return waiting >= (1 if self.state == ENDED else waveform.CHUNK_FRAMES)

    def can_wait(self) -> bool:
        """Whether the ring will still hold the record's next chunk after another hop."""
        held = self.record.frames - self._compressed_frames + self.lag_frames()
        return held + 2 * self._config.hop_frames <= len(self._rings[0])

    def compress(self) -> int:
        """Puts the record's next chunk in `chunk` and returns its length; 0 if there is none yet."""
        if not self.has_chunk():
            return 0
        waiting = self.record.frames - self._compressed_frames
        count = min(waiting, waveform.CHUNK_FRAMES)
        self._compressed_frames += count
        return self.pack(waiting, count)

    def pack(self, frames_back: int, count: int) -> int:
        return waveform.pack_chunk(self._rings, self.ring_index(frames_back), count, self.chunk)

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
            for channel in self.channels:
                channel.set_noise(max(channel.levels.noise(), channel.levels.coda.value))
        self.state = IDLE

    def _advance(self) -> None:
        config = self._config
        frozen = self.state == RECORDING or self._trigger.held_hops > 0 or self._pulse_hops > 0
        # A mask is a gap that ends just in time for the filters to settle.
        skipped = self._masked_hops > config.settle_hops
        slot = self._head // config.hop_frames
        for channel in self.channels:
            channel.advance(self._head, skipped or channel.gaps[slot] > 0, frozen)
        self._head = self.ring_index(-config.hop_frames)
        self._stored_hops = min(self._stored_hops + 1, config.ring_hops - self.lag_hops)
        in_pulse = self._pulse_hops > 0
        self._pulse_hops -= in_pulse
        if self._masked_hops:
            self._masked_hops -= 1
            return
        self._unmeasured_hops += 1
        self._trigger.advance()
        if self.state == RECORDING:
            self._follow(in_pulse)
        elif self._trigger.confirmed():
            self._begin()
        if in_pulse and self.state != IDLE:
            self.record.flags |= summary.DURING_PULSE
        if self._unmeasured_hops >= min(config.history_hops, config.ring_hops - self.lag_hops):
            self._measure_oldest()

    def _begin(self) -> None:
        config = self._config
        since_onset = self._trigger.frames_since_onset(self._unmeasured_hops)
        onset_age = (since_onset - 1) // config.hop_frames
        for channel in self.channels:
            channel.freeze_noise(onset_age)
        frames = min(onset_age + 1 + config.pre_event_hops, self._stored_hops) * config.hop_frames
        self.record.begin(frames, frames - since_onset)
        self.record.coda.advance(frames)
        self._jumps.restart()
        self._compressed_frames = 0
        self.state = RECORDING

    def _follow(self, in_pulse: bool) -> None:
        record = self.record
        record.frames += self._config.hop_frames
        record.coda.advance(record.frames)
        if in_pulse:  # whose edge is no later onset, and must not begin a second record
            self._jumps.restart()
            return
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
        start = self.ring_index(back)
        place = self.record.frames - back
        peaks = self.record.peaks_at(place) if self.state == RECORDING else None
        self._unmeasured_hops -= 1
        for index in range(len(self.channels)):
            channel = self.channels[index]
            if peaks is None:
                channel.meter.listen(start)
            else:
                behind = self._stored_hops * hop_frames - back
                channel.meter.measure(start, peaks[index], place, behind, back - hop_frames)

    def ring_index(self, frames_back: int) -> int:
        return (self._head - frames_back) % len(self._rings[0])
