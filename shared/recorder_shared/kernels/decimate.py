"""Symmetric FIR filters that each keep one frame in so many. Their coefficients are designed on the host.

Until the last stage, samples are unsigned and a lost one is LOST, as adc_frames.py leaves them.
"""

from array import array

from recorder_shared.kernels import FULL_SCALE, MISSING
from recorder_shared.kernels.adc_frames import LOST
from recorder_shared.kernels.arithmetic import word
from recorder_shared.native import const, micropython, ptr32, words

_CHANNELS = const(0)
_SPAN = const(1)  # words from a window's first frame to its last
_STRIDE = const(2)  # words from one window to the next
_TAP_SPACING = const(3)  # words from one tap that is not zero to the next
_PAIRS = const(4)  # of such taps, one either side of the centre
_ZERO = const(5)  # what is taken from each result
_GAP = const(6)  # the result of a window with a lost frame
_FILLED = const(7)  # words of the history
_CHECKED = const(8)  # of those, for lost frames
_SPOILED = const(9)  # words up to the end of the newest lost frame
_CENTRE_TAP = const(10)  # Q18, as are the pairs' taps, which follow from the outermost on

_HIGHEST = const(0xFFFFFF)


@micropython.viper
def _weighted_sum(stage: object, history: object, first: int) -> int:
    """Filters the window of one channel that begins at history[first]. Most of a Pico's arithmetic is here."""
    state = ptr32(stage)
    source = ptr32(history)
    spacing = state[_TAP_SPACING]
    last = first + state[_SPAN]
    centre = source[(first + last) >> 1]
    tap = state[_CENTRE_TAP]
    tap |= -(tap >> 31 << 31)
    coarse = (centre >> 12) * tap
    fine = (centre & 0xFFF) * tap + 0x20000  # and a half, to round
    for index in range(_CENTRE_TAP + 1, _CENTRE_TAP + 1 + state[_PAIRS]):
        tap = state[index]
        tap |= -(tap >> 31 << 31)
        pair = source[first] + source[last]
        coarse += (pair >> 12) * tap
        fine += (pair & 0xFFF) * tap
        first += spacing
        last -= spacing
    total = (coarse + (fine >> 12)) >> 6
    return 0 if total < 0 else _HIGHEST if total > _HIGHEST else total


@micropython.viper
def _decimate(stage: object, history: object, filled: int, block: object, out: int) -> int:
    """Writes a frame for each whole window in the history, from block[out] on, and returns where they end."""
    state = ptr32(stage)
    source = ptr32(history)
    target = ptr32(block)
    channels = state[_CHANNELS]
    checked = state[_CHECKED]
    spoiled = state[_SPOILED]
    gap = int(word(stage, _GAP))
    first = 0
    while first + state[_SPAN] < filled:
        while checked <= first + state[_SPAN]:
            if source[checked] > _HIGHEST:
                spoiled = checked + channels
            checked += channels
        for channel in range(channels):
            if first < spoiled:
                target[out + channel] = gap
            else:
                target[out + channel] = int(_weighted_sum(stage, history, first + channel)) - state[_ZERO]
        out += channels
        first += state[_STRIDE]
    for index in range(first, filled):
        source[index - first] = source[index]
    state[_FILLED] = filled - first
    state[_CHECKED] = checked - first
    state[_SPOILED] = spoiled - first if spoiled > first else 0
    return out


class _Stage:
    def __init__(self, taps_q18: "list[int]", factor: int, channels: int, batch_frames: int, is_last: bool) -> None:
        half = len(taps_q18) - 1
        # In a half-band filter every other tap is zero.
        spacing = 2 if half % 2 and not any(taps_q18[index] for index in range(1, half, 2)) else 1
        pairs = [taps_q18[index] for index in range(0, half, spacing)]
        shape = [channels, 2 * half * channels, factor * channels, spacing * channels, len(pairs)]
        results = [FULL_SCALE, MISSING] if is_last else [0, LOST]
        self.state = array("i", shape + results + [0, 0, 0, 2 * taps_q18[half]] + pairs)
        self.history = words((2 * half + batch_frames) * channels)


class Decimator:
    """Keeps one frame in `factor`. Frame k of the output is centred on frame k * factor + `half` of the input.

    It has one filter or two, of which the second halves the rate. Each is given from its outermost tap to its centre
    one, which is halved. A lost input spoils every output whose taps reach it.
    """

    def __init__(self, filters_q18: "list[list[int]]", factor: int, channels: int, batch_frames: int) -> None:
        is_single = len(filters_q18) == 1
        factor //= len(filters_q18)
        self._first = _Stage(filters_q18[0], factor, channels, batch_frames, is_single)
        self._second = None if is_single else _Stage(filters_q18[1], 2, channels, batch_frames // factor + 1, True)
        self.half = len(filters_q18[0]) - 1 + (0 if is_single else factor * (len(filters_q18[1]) - 1))
        self.history = self._first.history
        self.filled = 0  # words of the history; the caller may add up to one batch of frames after them

    def run(self, filled: int, block: "array[int]", out: int) -> int:
        """Writes frames from block[out] on, and returns where they end."""
        if self._second:
            filled = _decimate(
                self._first.state, self.history, filled, self._second.history, self._second.state[_FILLED]
            )
            out = _decimate(self._second.state, self._second.history, filled, block, out)
        else:
            out = _decimate(self._first.state, self.history, filled, block, out)
        self.filled = self._first.state[_FILLED]
        return out
