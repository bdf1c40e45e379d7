"""When a larger arrival begins inside an event.

That is a new peak of the short-term level which is the jump ratio above where it stood one onset search ago. It takes
in every jump by the ratio over the record's peak so far, and also a larger earthquake whose foreshock has begun to
fade. The delay lets an arrival that takes seconds to build count as one jump.
"""

from recorder_firmware.channel import Channel
from recorder_shared.config import Config
from recorder_shared.kernels.arithmetic import scale_q15
from recorder_shared.levels import short_term_level
from recorder_shared.native import const, micropython, ptr32, words

_CHANNELS = const(0)
_STA_HOPS = const(1)
_SEARCH_HOPS = const(2)
_JUMP_Q15 = const(3)
_LOUDEST = const(4)  # a channel
_PEAK = const(5)
_HOPS = const(6)  # since the last onset
_SLOT = const(7)  # of the newest past level


@micropython.viper
def _has_jumped(watch: object, past_levels: object, levels: object) -> int:
    state = ptr32(watch)
    past = ptr32(past_levels)
    level = int(short_term_level(levels[state[_LOUDEST]]))
    for index in range(state[_CHANNELS]):
        own = int(short_term_level(levels[index]))
        if own > level:
            level = own
            state[_LOUDEST] = index
    if level > state[_PEAK]:
        state[_PEAK] = level
    state[_HOPS] += 1
    if state[_HOPS] <= state[_STA_HOPS]:
        # The arrival that began this segment is still filling the average.
        for slot in range(state[_SEARCH_HOPS]):
            past[slot] = state[_PEAK]
        return 0
    slot = state[_SLOT] + 1 if state[_SLOT] + 1 < state[_SEARCH_HOPS] else 0
    state[_SLOT] = slot
    before = past[slot]
    past[slot] = level
    return 1 if level == state[_PEAK] and int(scale_q15(level, state[_JUMP_Q15])) > before else 0


class JumpWatch:
    def __init__(self, config: Config, channels: "list[Channel]") -> None:
        self._vertical = channels[config.vertical]
        self._channels = channels
        self._levels = tuple(channel.levels.parts for channel in channels)
        self._state = words(_SLOT + 1, [config.channels, config.sta_hops, config.search_hops, config.jump_q15])
        self._past_levels = words(config.search_hops)

    def restart(self) -> None:
        self._state[_PEAK] = self._state[_HOPS] = 0

    def has_jumped(self) -> int:
        """To be asked once after each hop."""
        return _has_jumped(self._state, self._past_levels, self._levels)

    def frames_since_onset(self) -> int:
        """Picked on the vertical if that has risen too, for the jump may be the S of a P that shows only there."""
        state = self._state
        reach_hops = min(state[_SEARCH_HOPS], state[_HOPS] - 1)
        chosen = self._vertical if self._vertical.has_risen(reach_hops) else self._channels[state[_LOUDEST]]
        return chosen.frames_since_onset(reach_hops)
