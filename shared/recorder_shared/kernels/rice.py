"""Lossless coding of one channel: a fixed predictor from a short list, then an adaptive Rice code.

The bit layout is in docs/reference/formats.md.
"""

from array import array

from recorder_shared.kernels.arithmetic import word
from recorder_shared.native import const, micropython, ptr8, ptr32, words

_ESCAPE_ZEROS = const(16)
_ESCAPE_BITS = const(28)
_BIAS = const(0x800001)  # makes a sample, or the missing-sample value, unsigned in 25 bits
_SAMPLE_BITS = const(25)
_HEADER_BYTES = const(5)
_LARGEST_K = const(27)

# The next step is predicted as (a * last step + b * the one before) / 2; each byte holds a + 2 and b + 2.
# They are the first three polynomial predictors, the points between, and two for noise near the Nyquist rate.
_PREDICTORS = b"\x22\x42\x60\x32\x41\x31\x12\x02"
_PREDICTOR_COUNT = const(8)
_STRIDE = const(5)  # predictors are judged on every fifth sample
_MOST_COST = const(0x30000000)
_costs = words(_PREDICTOR_COUNT)


def worst_bytes(count: int) -> int:
    return _HEADER_BYTES + (count * (_ESCAPE_ZEROS + _ESCAPE_BITS) + 7) // 8


@micropython.viper
def _choose(samples: object, size: int, at: int, count: int, predictors: object, scratch: object) -> int:
    """Returns the best predictor's byte, and above it the Rice parameter that suits its residuals."""
    source = ptr32(samples)
    table = ptr8(predictors)
    costs = ptr32(scratch)
    for index in range(_PREDICTOR_COUNT):
        costs[index] = 0
    judged = previous = step = last = older = 0
    while count >= _STRIDE:
        for _ in range(_STRIDE - 1):  # the last four samples of the five give three steps
            at = at + 1 if at + 1 < size else 0
            sample = source[at]
            sample |= -(sample >> 31 << 31)
            older = last
            last = step
            step = sample - previous
            previous = sample
        at = at + 1 if at + 1 < size else 0
        for index in range(_PREDICTOR_COUNT):
            predictor = table[index]
            residual = step - ((((predictor >> 4) - 2) * last + ((predictor & 15) - 2) * older) >> 1)
            cost = costs[index] + (-residual if residual < 0 else residual)
            costs[index] = cost if cost < _MOST_COST else _MOST_COST
        judged += 1
        count -= _STRIDE
    best = 0
    for index in range(_PREDICTOR_COUNT):
        if costs[index] < costs[best]:
            best = index
    k = 0
    while costs[best] >> k > judged:
        k += 1
    return table[best] | (k << 8)


@micropython.viper
def _adapted(k: int, mean_q3: int) -> int:
    """Returns the Rice parameter for which the residuals' running mean lies from 2**k up to twice that."""
    while mean_q3 >> k >= 16:
        k += 1
    while k > 0 and mean_q3 >> k < 8:
        k -= 1
    return k


@micropython.viper
def _encode(samples: object, size: int, at: int, count: int, choice: int, output: object, used: int) -> int:
    source = ptr32(samples)
    target = ptr8(output)
    k = choice >> 8
    a = ((choice >> 4) & 15) - 2
    b = (choice & 15) - 2
    previous = int(word(samples, at))
    head = (previous + _BIAS) | (k << _SAMPLE_BITS)
    for index in range(4):
        target[used + index] = (head >> 8 * index) & 0xFF
    target[used + 4] = choice & 0xFF
    used += _HEADER_BYTES

    last = older = 0
    mean_q3 = 12 << k
    byte = 0  # filled from the top
    overhang = -8  # the bits that go beyond that byte; if negative, the room in it
    for _ in range(count - 1):
        at = at + 1 if at + 1 < size else 0
        sample = source[at]
        sample |= -(sample >> 31 << 31)
        residual = sample - previous - ((a * last + b * older) >> 1)
        older = last
        last = sample - previous
        previous = sample

        code = (residual << 1) ^ (residual >> 31)  # 0, -1, 1, -2 and so on are numbered 0, 1, 2, 3
        mean_q3 += code - (mean_q3 >> 3)
        zeros = code >> k
        if zeros < _ESCAPE_ZEROS:
            overhang += zeros + 1 + k
            code -= (zeros - 1) << k  # which leaves a one, and the low k bits
        else:
            overhang += _ESCAPE_ZEROS + _ESCAPE_BITS
        while overhang >= 0:
            target[used] = byte | ((code >> overhang) & 0xFF)  # the shift may be 32 or more, which gives 0
            used += 1
            byte = 0
            overhang -= 8
        byte |= ((code & 0xFF) << -overhang) & 0xFF
        if mean_q3 >> k >> 3 != 1:
            k = int(_adapted(k, mean_q3))
    if overhang > -8:
        target[used] = byte
        used += 1
    return used


@micropython.viper
def _decode(data: object, size: int, used: int, samples: object, count: int) -> int:
    """Returns where the code ends, or -1 if it is cut short or could not have come from 24-bit samples."""
    source = ptr8(data)
    target = ptr32(samples)
    if used + _HEADER_BYTES > size:
        return -1
    sample = (source[used] | source[used + 1] << 8 | source[used + 2] << 16 | (source[used + 3] & 1) << 24) - _BIAS
    k = (source[used + 3] >> 1) & 31
    a = (source[used + 4] >> 4) - 2
    b = (source[used + 4] & 15) - 2
    if k > _LARGEST_K:
        return -1

    last = older = 0
    mean_q3 = 12 << k
    bit = 8 * (used + _HEADER_BYTES)  # the next to read, counted from the top of the first byte
    for index in range(count):
        if index:
            zeros = 0
            while zeros < _ESCAPE_ZEROS and bit < 8 * size and not source[bit >> 3] & (0x80 >> (bit & 7)):
                zeros += 1
                bit += 1
            if zeros < _ESCAPE_ZEROS:
                code = zeros
                bit += 1
                end = bit + k
            else:
                code = 0
                end = bit + _ESCAPE_BITS
            if end > 8 * size:
                return -1
            while bit < end:
                code = code << 1 | (source[bit >> 3] >> (7 - (bit & 7))) & 1
                bit += 1
            if code >> _ESCAPE_BITS:
                return -1
            mean_q3 += code - (mean_q3 >> 3)
            k = int(_adapted(k, mean_q3))
            step = ((code >> 1) ^ -(code & 1)) + ((a * last + b * older) >> 1)
            older = last
            last = step
            sample += step
        if sample < -_BIAS or sample >= _BIAS - 1:
            return -1
        target[index] = sample
    return (bit + 7) >> 3


def encode(ring: "array[int]", at: int, count: int, output: "bytearray | memoryview", used: int) -> int:
    """Appends `count` ring samples to output[:used], and returns its new length."""
    choice = _choose(ring, len(ring), at, count, _PREDICTORS, _costs)
    return _encode(ring, len(ring), at, count, choice, output, used)


def decode(data: bytes, used: int, count: int) -> "tuple[array[int], int]":
    """The `count` samples that start at data[used], and where they end. Raises ValueError if damaged."""
    samples = array("i", bytes(4 * count))
    end = _decode(data, len(data), used, samples, count)
    if end < 0:
        raise ValueError("a channel is cut short, or leaves 24 bits")
    return samples, end
