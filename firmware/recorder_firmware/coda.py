"""When an event ends: each channel's running average against its frozen noise level."""

from recorder_firmware.channel import Channel
from recorder_shared.config import Config
from recorder_shared.kernels import scale_q15
from recorder_shared.native import const

# A channel is dead if it stays at its noise level while another rises this far above its own noise and above it,
_DEAD_CONTRAST = const(10)
# or if it shows less than this fraction of another, which is crosstalk and no longer ground motion.
_CROSSTALK_CONTRAST = const(30)


class Coda:
    def __init__(self, config: Config, channels: "list[Channel]") -> None:
        self._config = config
        self._channels = channels
        self._tops = [0] * len(channels)
        self.ends = [0] * len(channels)  # the frame of the first fall after the top; 0 until then
        self.last_rise = 0
        self._trough = 0

    def restart(self) -> None:
        for index in range(len(self._channels)):
            self._tops[index] = self.ends[index] = 0
        self.last_rise = self._trough = 0

    def advance(self, frame: int) -> None:
        loudest = 0
        for index in range(len(self._channels)):
            level = self._channels[index].levels.coda.value
            loudest = max(loudest, level)
            if level > self._tops[index]:
                self._tops[index] = level
                self.ends[index] = 0
            elif not self.ends[index] and not self._above_end(index, level):
                self.ends[index] = frame
        # A coda that swells again by the trigger ratio holds S or a second earthquake; the host can tell which.
        if scale_q15(loudest, self._config.on_q15) > self._trough:
            self.last_rise = frame
            self._trough = loudest
        self._trough = min(self._trough, loudest)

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
        return self._above_end(index, self._tops[index]) and not self.is_dead(index)

    def _above_end(self, index: int, level: int) -> bool:
        return scale_q15(level, self._config.coda_end_q15) > self._channels[index].levels.noise()
