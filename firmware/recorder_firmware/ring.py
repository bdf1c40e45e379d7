"""The recent samples of every channel, and how far each stage of the work has got through them.

Frames that have been stored `lag` until the trigger has judged them at the `head`. They are then `past`, and the newest
of those are `unmeasured` until the meters have followed. docs/internals/kernels.md has a drawing.
Nothing here counts from boot: such a number would outgrow a small integer within weeks.
"""

from array import array

from recorder_shared.config import Config
from recorder_shared.kernels.demux import demux_frames
from recorder_shared.native import words


class Ring:
    """It has room for `ahead_hops` more than the configuration asks, so that a long block can be stored at once."""

    def __init__(self, config: Config, ahead_hops: int) -> None:
        self._config = config
        self._hop_frames = config.hop_frames
        self.ahead_hops = ahead_hops
        self.frames = (config.ring_hops + ahead_hops) * config.hop_frames
        self.samples = tuple(words(self.frames) for _ in range(config.channels))
        self.head = 0  # an index, at the start of a hop
        self.lag_frames = 0
        self.past_hops = 0
        self.unmeasured_hops = 0

    def room_for(self, count: int) -> int:
        """Returns how many of these frames to store at once: to the end of this hop, and of those ahead."""
        at = self.index(-self.lag_frames)
        return min(count, (1 + self.ahead_hops) * self._hop_frames - at % self._hop_frames, self.frames - at)

    def store(self, block: "array[int]", first: int, count: int) -> None:
        demux_frames(block, first, len(self.samples), self.samples, (self.head + self.lag_frames) % self.frames, count)
        self.lag_frames += count

    def lag_hops(self) -> int:
        """Returns the whole hops that wait to be judged."""
        return self.lag_frames // self._hop_frames

    def move_head(self, hops: int) -> None:
        self.head = (self.head + hops * self._hop_frames) % self.frames
        self.lag_frames -= hops * self._hop_frames
        self.past_hops = min(self.past_hops + hops, self.most_past_hops())

    def most_past_hops(self) -> int:
        """Returns the hops that fit behind the head. They are fewer than usual while a pulse's hops lag."""
        return self._config.ring_hops - max(self.lag_hops() - self.ahead_hops, 0)

    def index(self, frames_back: int) -> int:
        """Returns the index of the frame that lies this far before the head."""
        return (self.head - frames_back) % self.frames

    def stored_frames(self) -> int:
        return self.past_hops * self._hop_frames + self.lag_frames
