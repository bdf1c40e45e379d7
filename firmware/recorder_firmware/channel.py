"""One channel's levels and their recent past, its vote, and its meter."""

from array import array

from recorder_shared.config import Config
from recorder_shared.kernels import onset
from recorder_shared.kernels.arithmetic import scale_q15
from recorder_shared.kernels.band_pass import DELAY_FRAMES
from recorder_shared.levels import Levels, advance_levels, coda_level, noise_level, short_term_level
from recorder_shared.meter import Meter
from recorder_shared.native import const, micropython, ptr32, words

# Votes
ABSTAINS = const(0)  # it is silent, in a gap, or still learning the noise
STILL = const(1)
SHAKING = const(2)

# The parts. The last two have a slot for each hop of the history, with the level just before that hop.
_STATE = const(0)
_LEVELS = const(1)
_NOISE_BEFORE = const(2)
_CODA_BEFORE = const(3)

# The state
_HOP_FRAMES = const(0)
_HISTORY_HOPS = const(1)
_SEARCH_HOPS = const(2)
_ON_Q15 = const(3)
_OFF_Q15 = const(4)
_COLD_HOPS = const(5)  # still to be learnt from, before it may vote
_SLOT = const(6)  # of the newest hop
_NOISE_DELAY_HOPS = const(7)
_RINGING = const(8)  # the level that a calibration pulse may still account for
_VOTE = const(9)


@micropython.viper
def advance_channel(channel: object, start: int, is_skipped: int, is_frozen: int) -> int:
    """Takes in the hop at ring index `start`, and returns the channel's vote. `is_frozen` holds the noise level."""
    state = ptr32(channel[_STATE])
    levels = channel[_LEVELS]
    noise_before = ptr32(channel[_NOISE_BEFORE])
    coda_before = ptr32(channel[_CODA_BEFORE])
    slot = state[_SLOT] + 1 if state[_SLOT] + 1 < state[_HISTORY_HOPS] else 0
    state[_SLOT] = slot
    noise_before[slot] = int(noise_level(levels))
    coda_before[slot] = int(coda_level(levels))

    is_armed = int(state[_COLD_HOPS] == 0)
    ringing = state[_RINGING]
    is_frozen = is_armed if is_frozen or ringing else 0
    counted = int(advance_levels(levels, start, slot * state[_HOP_FRAMES], is_skipped, is_frozen))
    if counted and ringing:
        ringing = ringing - (ringing >> 5) - 1 if ringing > int(noise_level(levels)) else 0
        state[_RINGING] = ringing
    if counted and not is_armed:
        state[_COLD_HOPS] -= 1

    # Against the noise of a few seconds ago, which an emergent arrival has not yet raised.
    earlier = slot - state[_NOISE_DELAY_HOPS]
    noise = noise_before[earlier if earlier >= 0 else earlier + state[_HISTORY_HOPS]]
    if is_armed and state[_NOISE_DELAY_HOPS] < state[_SEARCH_HOPS]:
        state[_NOISE_DELAY_HOPS] += 1
    level = int(short_term_level(levels))
    ratio_q15 = state[_OFF_Q15] if state[_VOTE] == SHAKING else state[_ON_Q15]
    if is_armed and counted and level > 0:
        state[_VOTE] = SHAKING if int(scale_q15(level - ringing, ratio_q15)) > noise else STILL
    else:
        state[_VOTE] = ABSTAINS
    return state[_VOTE]


class Channel:
    """A hop's age is 0 for the newest that has been judged, 1 for the one before, and so on."""

    def __init__(self, config: Config, index: int, samples: "array[int]") -> None:
        self._config = config
        self.samples = samples
        self.levels = Levels(config, samples)
        self.meter = Meter(config, config.wood_anderson_q15[index], samples)
        settings = [config.hop_frames, config.history_hops, config.search_hops, config.on_q15, config.off_q15]
        self._state = words(_VOTE + 1, settings + [config.warm_up_hops])
        self._noise_before = words(config.history_hops)
        self._coda_before = words(config.history_hops)
        self.parts = self._state, self.levels.parts, self._noise_before, self._coda_before

    def vote(self) -> int:
        return self._state[_VOTE]

    def withdraw_vote(self) -> None:
        self._state[_VOTE] = min(self._state[_VOTE], STILL)

    def is_quiet(self) -> bool:
        return self._state[_VOTE] != SHAKING and not self._state[_RINGING]

    def discount_ringing(self, level: int) -> None:
        """Takes this much, less and less, off the short-term level, for a sensor that still swings after a pulse."""
        self._state[_RINGING] = level

    def freeze_noise(self, age: int) -> None:
        """Takes the noise level back to before that hop, undoing what the event has added to it."""
        if not self._state[_COLD_HOPS]:
            self.set_noise(self._noise_before[self._slot_of(min(age, self._state[_NOISE_DELAY_HOPS]))])

    def set_noise(self, level: int) -> None:
        self.levels.lta.set(level)
        self._state[_NOISE_DELAY_HOPS] = 0

    def frames_since_onset(self, reach_hops: int) -> int:
        """How far the first motion lies before the end of the newest hop: 1 frame to `reach_hops` hops."""
        hop_frames = self._config.hop_frames
        levels = self.levels
        threshold_q3 = onset.change_threshold(self._level_before(reach_hops) >> 3, levels.sta.value >> 3)
        reach = reach_hops * hop_frames
        end = (self._state[_SLOT] + 1) * hop_frames
        frames = onset.frames_since_rise(levels.envelope, len(levels.envelope), end, reach, threshold_q3)
        return min(frames + DELAY_FRAMES, reach)

    def has_risen(self, hops: int) -> bool:
        return scale_q15(self.levels.sta.value, self._config.on_q15) > self._level_before(hops)

    def _level_before(self, hops: int) -> int:
        return max(self.levels.noise(), self._coda_before[self._slot_of(hops - 1)])

    def _slot_of(self, age: int) -> int:
        return (self._state[_SLOT] - age) % self._config.history_hops
