"""The raw signal's highs, lows and flat tops in one hop, and the length of the swing through a peak."""

from array import array

from recorder_shared.native import const, micropython, ptr32, words

_MISSING = const(-0x800001)
_BEYOND = const(0x1000000)
NO_HIGH = -_BEYOND
NO_LOW = _BEYOND

HIGH = const(0)
HIGH_AT = const(1)
LOW = const(2)
LOW_AT = const(3)
FLAT_HIGH = const(4)
FLAT_LOW = const(5)
TOTAL = const(6)
_PREVIOUS = const(7)
_LAST_STEP = const(8)
_SLOPE = const(9)
_LEVEL_RUN = const(10)
_EQUAL_RUN = const(11)


def scan_state() -> "array[int]":
    return words(12)


@micropython.viper
def scan(state: object, samples: object, start: int, count: int) -> int:
    """Fills the state's public words for one hop and returns how many samples are missing.

    A flat top is a corner that no smooth peak makes: a slope, then three samples that move by under 1/256 of
    it, or five that move by under a sixteenth (a rail with the converter's noise on it).
    """
    s = ptr32(state)
    source = ptr32(samples)
    sign = 1
    sign <<= 31
    previous = s[_PREVIOUS] | (0 - (s[_PREVIOUS] & sign))
    last_step = s[_LAST_STEP]
    slope = s[_SLOPE]
    level_run = s[_LEVEL_RUN]
    equal_run = s[_EQUAL_RUN]
    high = 0 - _BEYOND
    low = _BEYOND
    flat_high = high
    flat_low = low
    total = 0
    missing = 0
    end = start + count
    while start < end:
        x = source[start]
        x |= 0 - (x & sign)
        if x == _MISSING:
            missing += 1
        else:
            total += x
            if x > high:
                high = x
                s[HIGH_AT] = start
            if x < low:
                low = x
                s[LOW_AT] = start
            step = x - previous
            previous = x
            if step < 0:
                step = 0 - step
            if step > slope >> 4:
                slope = step if step > last_step else last_step  # the step into a rail is cut short
                level_run = 0
                equal_run = 0
            elif level_run < 32:
                level_run += 1
                equal_run = equal_run + 1 if step <= slope >> 8 else 0
                if (equal_run >= 2 and slope >= 4 and equal_run * slope >= 48) or (level_run >= 4 and slope >= 16):
                    if x > flat_high:
                        flat_high = x
                    if x < flat_low:
                        flat_low = x
            last_step = step
        start += 1
    s[HIGH] = high
    s[LOW] = low
    s[FLAT_HIGH] = flat_high
    s[FLAT_LOW] = flat_low
    s[TOTAL] = total
    s[_PREVIOUS] = previous
    s[_LAST_STEP] = last_step
    s[_SLOPE] = slope
    s[_LEVEL_RUN] = level_run
    s[_EQUAL_RUN] = equal_run
    return missing


@micropython.viper
def to_crossing_q8(samples: object, size: int, at: int, direction: int, reach: int, zero: int) -> int:
    """Frames (Q8) from ring index `at` to where the signal crosses `zero`; 0 if it does not within reach."""
    source = ptr32(samples)
    sign = 1
    sign <<= 31
    inside = (source[at] | (0 - (source[at] & sign))) - zero
    side = 1
    if inside < 0:
        side = -1
        inside = 0 - inside
    frames = 0
    while frames < reach:
        at += direction
        if at < 0:
            at = size - 1
        elif at == size:
            at = 0
        x = source[at] | (0 - (source[at] & sign))
        if x == _MISSING:
            return 0
        x = (x - zero) * side
        if x <= 0:
            fall = inside - x
            for _ in range(8):  # inside / fall, a bit at a time: the Cortex-M0+ has no divide
                inside <<= 1
                frames <<= 1
                if inside >= fall:
                    inside -= fall
                    frames += 1
            return frames
        inside = x
        frames += 1
    return 0
