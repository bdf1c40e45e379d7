"""When an event ends: each channel's running average against its frozen noise level."""

from recorder_firmware.channel import Channel
from recorder_shared.config import Config
from recorder_shared.kernels.arithmetic import scale_q15
from recorder_shared.levels import coda_level, noise_level
from recorder_shared.native import const, micropython, ptr32, words

# A channel is dead if it stays at its noise level while another rises this far above its own noise and above it,
_DEAD_CONTRAST = const(10)
# or if it shows less than this fraction of another, which is crosstalk and no longer ground motion.
_CROSSTALK_CONTRAST = const(30)

_CHANNELS = const(0)
_END_Q15 = const(1)
_ON_Q15 = const(2)
_LAST_RISE = const(3)  # a frame
_TROUGH = const(4)  # of the loudest level since then


@micropython.viper
def _follow_coda(coda: object, channel_tops: object, channel_ends: object, levels: object, frame: int) -> int:
    state = ptr32(coda)
    tops = ptr32(channel_tops)
    ends = ptr32(channel_ends)
    loudest = fallen = 0
    for index in range(state[_CHANNELS]):
        level = int(coda_level(levels[index]))
        if level > loudest:
            loudest = level
        if level > tops[index]:
            tops[index] = level
            ends[index] = 0
        elif not ends[index] and not int(_is_above_end(coda, levels[index], level)):
            ends[index] = frame
        fallen += int(ends[index] > 0)
    # A coda that swells again by the trigger ratio holds S or a second earthquake; the host can tell which.
    if int(scale_q15(loudest, state[_ON_Q15])) > state[_TROUGH]:
        state[_LAST_RISE] = frame
        state[_TROUGH] = loudest
    elif loudest < state[_TROUGH]:
        state[_TROUGH] = loudest
    return fallen


@micropython.viper
def _is_above_end(coda: object, levels: object, level: int) -> int:
    return int(int(scale_q15(level, ptr32(coda)[_END_Q15])) > int(noise_level(levels)))


class Coda:
    def __init__(self, config: Config, channels: "list[Channel]") -> None:
        self._config = config
        self._channels = channels
        self._levels = tuple(channel.levels.parts for channel in channels)
        self._state = words(_TROUGH + 1, [config.channels, config.coda_end_q15, config.on_q15])
        self._tops = words(config.channels)
        self._ends = words(config.channels)  # the frame of the first fall after the top; 0 until then

    def restart(self) -> None:
        for index in range(len(self._channels)):
            self._tops[index] = self._ends[index] = 0
        self._state[_LAST_RISE] = self._state[_TROUGH] = 0

    def advance(self, frame: int) -> int:
        """Takes in the hop that ends at this frame, and returns how many channels have fallen to the noise."""
        return _follow_coda(self._state, self._tops, self._ends, self._levels, frame)

    def end(self) -> int:
        """Returns the frame at which the coda ended on `channel()`, or 0 if it has not."""
        return self._ends[self.channel()]

    def last_rise(self) -> int:
        return self._state[_LAST_RISE]

    def is_dead(self, index: int) -> bool:
        top = self._tops[index]
        if top == 0:
            return True
        quiet = top // 2 <= self._channels[index].levels.noise()
        for other in range(len(self._channels)):
            other_top = self._tops[other]
            if other_top // _DEAD_CONTRAST > self._channels[other].levels.noise() and (
                other_top // (_DEAD_CONTRAST if quiet else _CROSSTALK_CONTRAST) > top
            ):
                return True
        return False

    def channel(self) -> int:
        """The channel that gives the duration: the vertical, or the first that is live and shows the event."""
        vertical = self._config.vertical
        if self._shows_event(vertical):
            return vertical
        for index in range(len(self._channels)):
            if self._shows_event(index):
                return index
        return vertical

    def _shows_event(self, index: int) -> bool:
        return bool(_is_above_end(self._state, self._levels[index], self._tops[index])) and not self.is_dead(index)
