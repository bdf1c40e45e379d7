"""When an event begins, and when a larger arrival begins inside it."""

from recorder_firmware.channel import Channel
from recorder_shared.config import Config
from recorder_shared.kernels import scale_q15
from recorder_shared.native import words


class Trigger:
    def __init__(self, config: Config, channels: "list[Channel]") -> None:
        self._config = config
        self._channels = channels
        self.held_hops = 0  # for which enough channels have voted

    def advance(self) -> None:
        votes = voters = 0
        for channel in self._channels:
            votes += channel.votes
            voters += channel.can_vote
        # A silent or absent channel must not be able to veto an earthquake.
        enough = votes > 0 and votes >= min(self._config.votes, voters)
        self.held_hops = self.held_hops + 1 if enough else 0

    def confirmed(self) -> bool:
        return self.held_hops >= self._config.confirm_hops

    def frames_since_onset(self, reach_hops: int) -> int:
        """Picked on the vertical if it votes, since P shows best there; else on the clearest channel."""
        best = self._channels[self._config.vertical]
        if not best.votes:
            for channel in self._channels:
                if channel.votes and (not best.votes or _clarity(channel) > _clarity(best)):
                    best = channel
        return best.frames_since_onset(reach_hops)

    def reset(self) -> None:
        self.held_hops = 0
        for channel in self._channels:
            channel.votes = False


def _clarity(channel: Channel) -> int:
    return channel.levels.sta.value // channel.levels.noise()


class JumpWatch:
    """Finds a new peak of the short-term level that is the jump ratio above where it stood one onset search ago.

    That takes in every jump by the ratio over the record's peak so far, and also a larger earthquake whose
    foreshock has begun to fade. The delay lets an arrival that takes seconds to build count as one jump.
    """

    def __init__(self, config: Config, channels: "list[Channel]") -> None:
        self._config = config
        self._channels = channels
        self._past_levels = words(config.search_hops)
        self._slot = 0
        self._peak = 0
        self._hops = 0
        self._loudest = channels[0]

    def restart(self) -> None:
        self._peak = self._hops = 0

    def jumped(self) -> bool:
        config = self._config
        for channel in self._channels:
            if channel.levels.sta.value > self._loudest.levels.sta.value:
                self._loudest = channel
        level = self._loudest.levels.sta.value
        self._peak = max(self._peak, level)
        self._hops += 1
        if self._hops <= config.sta_hops:
            # The arrival that began this segment is still filling the average.
            for slot in range(config.search_hops):
                self._past_levels[slot] = self._peak
            return False
        self._slot = (self._slot + 1) % config.search_hops
        before = self._past_levels[self._slot]
        self._past_levels[self._slot] = level
        return level == self._peak and scale_q15(level, config.jump_q15) > before

    def frames_since_onset(self) -> int:
        """Picked on the vertical if that has risen too, for the jump may be the S of a P that shows only there."""
        reach_hops = min(self._config.search_hops, self._hops - 1)
        vertical = self._channels[self._config.vertical]
        return (vertical if vertical.has_risen(reach_hops) else self._loudest).frames_since_onset(reach_hops)
