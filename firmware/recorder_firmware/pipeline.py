"""The sample path, from frames to peaks and compressed chunks. No method but __init__ allocates.

Frames are cut into hops of a fixed length, so the result cannot depend on how the board delivers them. The
trigger works on the newest hop. The meters follow a few seconds behind, by which time every onset that could
fall in their hop has been found. During a calibration pulse all of them wait, and catch up afterwards.
ring.py keeps where each of them stands.
"""

import struct
from array import array

from recorder_firmware.channel import Channel
from recorder_firmware.jumps import JumpWatch
from recorder_firmware.record import Record
from recorder_firmware.ring import Ring
from recorder_firmware.trigger import Trigger
from recorder_shared import summary, timing, waveform
from recorder_shared.config import Config
from recorder_shared.frames import Framer

IDLE = 0
RECORDING = 1
ENDED = 2  # the record is whole, and waits for release()

_CATCH_UP_HOPS = 3  # for each new hop, so that no turn is long


class Pipeline:
    """With `ahead_hops` it takes that many more hops at a time, but can then not be held for a pulse."""

    def __init__(self, config: Config, ahead_hops: int = 0) -> None:
        self._config = config
        # The largest buffers come first, or smaller ones would take the few large gaps in a board's heap.
        ring = self.ring = Ring(config, ahead_hops)
        stretch_head_bytes = struct.calcsize(waveform.STRETCH_LAYOUT) + timing.BYTES
        self.framer = Framer(waveform.most_chunk_bytes(config.channels), stretch_head_bytes)
        self.channels = [Channel(config, index, samples) for index, samples in enumerate(ring.samples)]
        self._trigger = Trigger(config, self.channels)
        self._jumps = JumpWatch(config, self.channels)
        self.record = Record(config, self.channels)
        self.chunk = self.framer.payload
        self.state = IDLE
        self.due_hops = 0  # of those that lag, to be judged before more frames are stored
        self._is_held = False
        self._pulse_hops = 0  # the next so many hops were stored during a pulse,
        self._masked_hops = 0  # and the next so many count for nothing
        self._forced_hops = 0  # a record begins at the last of the next so many hops, whatever the trigger says
        self._is_alarmed = False  # and does not end

    def store(self, block: "array[int]", first: int, end: int) -> int:
        """Takes some of the frames from `first` to `end`, and returns how many.

        The caller must then call advance() for as long as there are `due_hops`.
        """
        count = self.ring.room_for(end - first)
        lagged_hops = self.ring.lag_hops()
        self.ring.store(block, first, count)
        if self.ring.lag_hops() > lagged_hops:
            self._set_due(lagged_hops)
        return count

    def _set_due(self, lagged_hops: int) -> None:
        """Is called when new hops have joined these."""
        config = self._config
        if not self._is_held:
            self.due_hops = self.ring.lag_hops() - max(lagged_hops - _CATCH_UP_HOPS, 0)
        elif lagged_hops >= config.ring_hops - config.spare_hops:
            self.due_hops = 1  # the ring is full, so its oldest hop is given up
            self._masked_hops = config.settle_hops + 1

    def advance(self) -> None:
        """Works on the next hop that lags, or on quiet ground on all that have been stored ahead.

        Unless the state is IDLE, the caller must then call compress(), unless it can_wait().
        """
        config, ring = self._config, self.ring
        in_pulse = self._pulse_hops > 0
        hops = self._judge(self.state == RECORDING or in_pulse)
        self._pulse_hops -= in_pulse
        if self._forced_hops > 1:
            self._forced_hops -= 1
        if self._masked_hops:
            self._masked_hops -= 1
            return
        ring.unmeasured_hops += hops
        if self.state == RECORDING:
            self._follow(in_pulse)
        elif self._forced_hops == 1 or self._trigger.is_confirmed():
            self._measure_all_but(config.history_hops)
            self._begin()
        if in_pulse and self.state != IDLE:
            self.record.flags |= summary.DURING_PULSE
        self._measure_all_but(min(config.history_hops, ring.most_past_hops()) - 1)

    def insist(self, is_alarmed: bool) -> None:
        """From the newest frame on, keeps a record open for an alarm, or no longer does."""
        self._is_alarmed = is_alarmed
        if is_alarmed and self.state != RECORDING and not self._forced_hops:
            self._forced_hops = self.ring.lag_hops() + 2

    def is_quiet(self) -> bool:
        """Whether a pulse may begin: nothing is being recorded, or about to be."""
        for channel in self.channels:
            if not channel.is_quiet():
                return False
        return self.state == IDLE and not (self.ring.lag_hops() or self._forced_hops)

    def hold(self) -> None:
        """From here on hops are only stored, until resume()."""
        self._measure_all_but(0)
        self._is_held = True

    def resume(self, masked_hops: int) -> None:
        """Goes on with the stored hops, of which the first `masked_hops` count for nothing."""
        self._is_held = False
        self._pulse_hops = self.ring.lag_hops()
        # Too short a mask could not stop the filters, and the samples before an earthquake do no harm.
        self._masked_hops = masked_hops if masked_hops > self._config.settle_hops else 0

    def has_chunk(self) -> bool:
        return self.record.uncompressed_frames() >= (1 if self.state == ENDED else waveform.CHUNK_FRAMES)

    def can_wait(self) -> bool:
        """Whether the ring will still hold the record's next chunk after another hop."""
        held_frames = self.record.uncompressed_frames() + self.ring.lag_frames
        return held_frames + 2 * self._config.hop_frames <= self._config.ring_hops * self._config.hop_frames

    def compress(self) -> int:
        """Puts the record's next chunk in `chunk` and returns its length; 0 if there is none yet."""
        if not self.has_chunk():
            return 0
        waiting = self.record.uncompressed_frames()
        count = min(waiting, waveform.CHUNK_FRAMES)
        self.record.compressed_frames += count
        return self.pack(waiting, count)

    def pack(self, frames_back: int, count: int) -> int:
        return waveform.pack_chunk(self.ring.samples, self.ring.index(frames_back), count, self.chunk)

    def end(self) -> None:
        """Ends the open record, if there is one."""
        if self.state == RECORDING:
            self._measure_all_but(0)
            self._trigger.reset()
            self.state = ENDED

    def release(self) -> None:
        """Re-arms the trigger, once the ended record has been saved."""
        if self.record.is_too_long():
            # Whatever has lasted this long is the new background.
            for channel in self.channels:
                channel.set_noise(max(channel.levels.noise(), channel.levels.coda.value))
        self.state = IDLE

    def _judge(self, is_busy: bool) -> int:
        """Moves the trigger on, and returns by how many hops."""
        hops = self.due_hops if self.ring.ahead_hops and not (is_busy or self._forced_hops) else 1
        # A mask is a gap that ends just in time for the filters to settle.
        hops = self._trigger.judge(self.ring.head, hops, self._masked_hops > self._config.settle_hops, is_busy)
        self.ring.move_head(hops)
        self.due_hops = max(self.due_hops - hops, 0)
        return hops

    def _begin(self) -> None:
        config = self._config
        since_onset = self._trigger.frames_since_onset(self.ring.unmeasured_hops)
        onset_age = (since_onset - 1) // config.hop_frames
        for channel in self.channels:
            channel.freeze_noise(onset_age)
        frames = min(onset_age + 1 + config.pre_event_hops, self.ring.past_hops) * config.hop_frames
        self.record.begin(frames, frames - since_onset)
        self._jumps.restart()
        self._forced_hops = 0
        self.state = RECORDING

    def _follow(self, in_pulse: bool) -> None:
        record = self.record
        record.frames += self._config.hop_frames
        has_fallen = record.coda.advance(record.frames)
        if in_pulse:  # whose edge is no later onset, and must not begin a second record
            self._jumps.restart()
            return
        if self._jumps.has_jumped():
            record.add_onset(record.frames - self._jumps.frames_since_onset())
            self._jumps.restart()
        # While other channels still vote, closing would only start a second record in the same coda.
        if record.is_too_long() or (
            has_fallen and not (self._is_alarmed or self._trigger.is_held()) and record.coda.end()
        ):
            self.end()

    def _measure_all_but(self, newest_hops: int) -> None:
        while self.ring.unmeasured_hops > newest_hops:
            if self.state == RECORDING:
                self._measure_oldest()
            else:
                self._listen(self.ring.unmeasured_hops - newest_hops)

    def _listen(self, hops: int) -> None:
        start = self.ring.index(self.ring.unmeasured_hops * self._config.hop_frames)
        for index in range(len(self.channels)):
            self.channels[index].meter.listen(start, hops)
        self.ring.unmeasured_hops -= hops

    def _measure_oldest(self) -> None:
        ring, hop_frames = self.ring, self._config.hop_frames
        back = ring.unmeasured_hops * hop_frames
        place = self.record.frames - back
        if peaks := self.record.peaks_at(place):
            start, behind = ring.index(back), ring.past_hops * hop_frames - back
            for index in range(len(peaks)):
                self.channels[index].meter.measure(start, peaks[index], place, behind, back - hop_frames)
            ring.unmeasured_hops -= 1
        else:
            self._listen(1)
