"""When an event begins."""

from recorder_firmware.channel import ABSTAINS, SHAKING, Channel, advance_channel
from recorder_shared.config import Config
from recorder_shared.native import const, micropython, ptr32, words

_CHANNELS = const(0)
_HOP_FRAMES = const(1)
_VOTES = const(2)  # that are needed
_CONFIRM_HOPS = const(3)
_HELD_HOPS = const(4)  # for which there have been enough


@micropython.viper
def _judge(trigger: object, channels: object, start: int, hops: int, is_skipped: int, is_frozen: int) -> int:
    state = ptr32(trigger)
    for hop in range(hops):
        is_held = is_frozen | int(state[_HELD_HOPS] > 0)
        votes = voters = 0
        for index in range(state[_CHANNELS]):
            vote = int(advance_channel(channels[index], start + hop * state[_HOP_FRAMES], is_skipped, is_held))
            votes += int(vote == int(SHAKING))
            voters += int(vote != int(ABSTAINS))
        # A silent or absent channel must not be able to veto an earthquake.
        if votes > 0 and (votes >= state[_VOTES] or votes == voters):
            state[_HELD_HOPS] += 1
        else:
            state[_HELD_HOPS] = 0
        if state[_HELD_HOPS] >= state[_CONFIRM_HOPS]:
            return hop + 1
    return hops


class Trigger:
    def __init__(self, config: Config, channels: "list[Channel]") -> None:
        self._vertical = channels[config.vertical]
        self._channels = channels
        self._parts = tuple(channel.parts for channel in channels)
        self._state = words(_HELD_HOPS + 1, [config.channels, config.hop_frames, config.votes, config.confirm_hops])

    def judge(self, start: int, hops: int, is_skipped: bool, is_frozen: bool) -> int:
        """Counts the votes on hops from ring index `start` on. Returns how many, since it stops once it is confirmed.

        The noise levels stand still while there are enough votes, and also if `is_frozen`.
        """
        return _judge(self._state, self._parts, start, hops, is_skipped, is_frozen)

    def is_held(self) -> bool:
        return self._state[_HELD_HOPS] > 0

    def is_confirmed(self) -> bool:
        return self._state[_HELD_HOPS] >= self._state[_CONFIRM_HOPS]

    def frames_since_onset(self, reach_hops: int) -> int:
        """Picked on the vertical if it votes, since P shows best there; else on the clearest channel."""
        best = self._vertical
        if best.vote() != SHAKING:
            for channel in self._channels:
                if channel.vote() == SHAKING and (best.vote() != SHAKING or _clarity(channel) > _clarity(best)):
                    best = channel
        return best.frames_since_onset(reach_hops)

    def reset(self) -> None:
        self._state[_HELD_HOPS] = 0
        for channel in self._channels:
            channel.withdraw_vote()


def _clarity(channel: Channel) -> int:
    return channel.levels.sta.value // channel.levels.noise()
