"""What a meter has found on one channel between two onsets."""

from recorder_shared import summary
from recorder_shared.config import Config
from recorder_shared.kernels import extremes
from recorder_shared.kernels.arithmetic import word
from recorder_shared.kernels.extremes import stands_alone, to_crossing_q8
from recorder_shared.native import const, micropython, ptr32, words

_HIGH = const(0)
_LOW = const(1)
_FLAT_HIGH = const(2)
_FLAT_LOW = const(3)
_FIRST_GAP = const(4)  # a frame of the record, or -1
_COUNTS = const(5)  # of the largest swing from the offset, which the next two describe
_HALF_PERIOD_Q8 = const(6)
_IS_SPIKE = const(7)
_WA_CODE = const(8)
_WA_AT = const(9)

_LEAST_RAIL_COUNTS = const(32)  # a flat stretch nearer the offset than this is only silence


@micropython.viper
def add_hop(peaks: object, place: int, has_gap: int, wa_code: int) -> int:
    """Notes the gap or the Wood-Anderson peak of the hop at frame `place`, and returns the largest code so far."""
    state = ptr32(peaks)
    if has_gap:
        if int(word(peaks, _FIRST_GAP)) < 0:
            state[_FIRST_GAP] = place
    elif wa_code > state[_WA_CODE]:
        state[_WA_CODE] = wa_code
        state[_WA_AT] = place
    return state[_WA_CODE]


@micropython.viper
def add_extremes(peaks: object, found: object, offset_counts: int) -> int:
    """Takes in a scan. Returns the ring index of its farthest sample if that is the largest swing so far, or -1."""
    state = ptr32(peaks)
    high = int(word(found, extremes.HIGH))
    low = int(word(found, extremes.LOW))
    flat_high = int(word(found, extremes.FLAT_HIGH))
    flat_low = int(word(found, extremes.FLAT_LOW))
    if high > int(word(peaks, _HIGH)):
        state[_HIGH] = high
    if low < int(word(peaks, _LOW)):
        state[_LOW] = low
    if flat_high > int(word(peaks, _FLAT_HIGH)):
        state[_FLAT_HIGH] = flat_high
    if flat_low < int(word(peaks, _FLAT_LOW)):
        state[_FLAT_LOW] = flat_low

    above = high - offset_counts
    below = offset_counts - low
    if above <= state[_COUNTS] and below <= state[_COUNTS]:
        return -1
    state[_COUNTS] = above if above >= below else below
    return int(word(found, extremes.HIGH_AT)) if above >= below else int(word(found, extremes.LOW_AT))


@micropython.viper
def describe_swing(
    peaks: object, samples: object, size: int, at: int, behind: int, ahead: int, reach: int, offset_counts: int
) -> int:
    """Notes the length of the swing through samples[at], which has this many good frames behind it and ahead.

    Returns that length in frames (Q8), which is 0 unless the swing begins and ends within `reach` frames of its peak.
    """
    state = ptr32(peaks)
    rise = int(to_crossing_q8(samples, size, at, -1, behind if behind < reach else reach, offset_counts))
    fall = int(to_crossing_q8(samples, size, at, 1, ahead if ahead < reach else reach, offset_counts))
    state[_HALF_PERIOD_Q8] = rise + fall if rise and fall else 0
    state[_IS_SPIKE] = int(stands_alone(samples, size, at, behind, ahead, offset_counts))
    return state[_HALF_PERIOD_Q8]


class Peaks:
    """`state` is what this module's kernels take."""

    def __init__(self) -> None:
        self.state = words(_WA_AT + 1)
        self.clear()

    def clear(self) -> None:
        state = self.state
        state[_HIGH] = state[_FLAT_HIGH] = extremes.NO_HIGH
        state[_LOW] = state[_FLAT_LOW] = extremes.NO_LOW
        state[_FIRST_GAP] = -1
        state[_COUNTS] = state[_HALF_PERIOD_Q8] = state[_IS_SPIKE] = state[_WA_CODE] = state[_WA_AT] = 0

    def first_gap(self) -> "int | None":
        """Returns the frame at which the first hop with a missing sample begins."""
        return self.state[_FIRST_GAP] if self.state[_FIRST_GAP] >= 0 else None

    def wa_code(self) -> int:
        return self.state[_WA_CODE]

    def finish(self, offset_counts: int, config: Config) -> summary.Peak:
        state, flags = self.state, 0
        for top, flat in (
            (state[_HIGH] - offset_counts, state[_FLAT_HIGH] - offset_counts),
            (offset_counts - state[_LOW], offset_counts - state[_FLAT_LOW]),
        ):
            if flat >= _LEAST_RAIL_COUNTS and flat >= top - top // 16:
                flags |= summary.CLIPPED
        if max(state[_HIGH], -state[_LOW]) >= config.clip_counts:
            flags |= summary.CLIPPED
        if state[_FIRST_GAP] >= 0:
            flags |= summary.GAP
        if state[_IS_SPIKE]:
            flags |= summary.SPIKE
        centihz = 0
        if state[_HALF_PERIOD_Q8]:
            divisor = state[_HALF_PERIOD_Q8] * 10_000
            centihz = min((config.rate_microhz * 128 + divisor // 2) // divisor, 0xFFFF)
        at_ds = summary.frames_to_ds(state[_WA_AT], config.rate_microhz)
        return summary.Peak(state[_COUNTS], flags, centihz, state[_WA_CODE], at_ds)
