"""Lossless coding of one channel: a fixed predictor from a short list, then an adaptive Rice code.

The bit layout is in docs/reference/formats.md.
"""

from array import array

from recorder_shared.native import const, micropython, ptr8, ptr32, words

_ESCAPE_ZEROS = const(16)
_ESCAPE_SHIFT = const(4)
_ESCAPE_BITS = const(28)
_BIAS = const(0x800001)  # makes a sample, or the missing-sample value, unsigned in 25 bits
_HEADER_BYTES = const(5)

# The next step is predicted as (a * last step + b * the one before) / 2; each byte holds a + 2 and b + 2.
# They are the first three polynomial predictors, the points between, and two for noise near the Nyquist rate.
_PREDICTORS = b"\x22\x42\x60\x32\x41\x31\x12\x02"
_COUNT = const(8)
_STRIDE = const(5)  # predictors are judged on every fifth sample
_costs = words(_COUNT)


def worst_bytes(count: int) -> int:
    return _HEADER_BYTES + (count * (_ESCAPE_ZEROS + _ESCAPE_BITS) + 7) // 8


@micropython.viper
def _choose(
    x: int, index: int, samples: object, size: int, at: int, count: int, predictors: object, scratch: object
) -> int:
    """The best predictor's byte, and above it the Rice parameter that suits its residuals."""
    source = ptr32(samples)
    table = ptr8(predictors)
    costs = ptr32(scratch)
    sign = 1
    sign <<= 31
    for index in range(_COUNT):
        costs[index] = 0
    ceiling = 0x30000000
    judged = previous = step = last = 0
    while count >= _STRIDE:
        index = at
        at = index + _STRIDE
        while index < at - 1:  # the last four samples of the five give three steps
            index += 1
            if index >= size:
                index -= size
                at -= size
            older = last
            last = step
            x = source[index]
            x |= 0 - (x & sign)
            step = x - previous
            previous = x
        index = _COUNT
        while index:
            index -= 1
            x = table[index]
            x = step - ((((x >> 4) - 2) * last + ((x & 15) - 2) * older) >> 1)
            x = (x ^ (x >> 31)) - (x >> 31) + costs[index]
            if x > ceiling:
                x = ceiling
            costs[index] = x
        judged += 1
        count -= _STRIDE
    best = 0
    for index in range(_COUNT):
        if costs[index] < costs[best]:
            best = index
    k = 0
    while costs[best] >> k > judged:
        k += 1
    return table[best] | (k << 8)


@micropython.viper
def _encode(
    x: int, width: int, samples: object, size: int, at: int, count: int, choice: int, output: object, used: int
) -> int:
    source = ptr32(samples)
    out = ptr8(output)
    sign = 1
    sign <<= 31
    k = choice >> 8
    a = ((choice >> 4) & 15) - 2
    b = (choice & 15) - 2
    previous = source[at] | (0 - (source[at] & sign))
    x = (previous + _BIAS) | (k << 25)
    for _ in range(4):
        out[used] = x & 0xFF
        x >>= 8
        used += 1
    out[used] = choice & 0xFF
    used += 1
    last = 0
    older = 0
    mean8 = 12 << k
    byte = 0  # filled from the top
    width = -8  # the bits that go beyond it
    count -= 1
    while count:
        count -= 1
        x = at + 1
        if x == size:
            x = 0
        at = x
        x = source[x]
        x = (x | (0 - (x & sign))) - previous
        previous = x + previous
        value = (a * last + b * older) >> 1
        older = last
        last = x
        x -= value
        x = (x << 1) ^ (x >> 31)
        mean8 = x - (mean8 >> 3) + mean8

        zeros = x >> k
        if zeros >> _ESCAPE_SHIFT:
            width += _ESCAPE_ZEROS + _ESCAPE_BITS
        else:
            width = width + zeros + k + 1
            x -= (zeros - 1) << k
        while width >= 0:
            out[used] = ((x >> width) & 0xFF) | byte  # a shift by 32 or more gives 0 on Arm too
            used += 1
            byte = 0
            width -= 8
        byte = (((x & 0xFF) << (0 - width)) & 0xFF) | byte

        x = mean8
        if (x >> k >> 3) - 1:
            while x >> k >= 16:
                k += 1
            while k > 0 and x >> k < 8:
                k -= 1
    if width > -8:
        out[used] = byte
        used += 1
    return used


def encode(ring: "array[int]", at: int, count: int, output: "bytearray | memoryview", used: int) -> int:
    """Appends `count` ring samples to output[:used], and returns its new length."""
    choice = _choose(0, 0, ring, len(ring), at, count, _PREDICTORS, _costs)
    return _encode(0, 0, ring, len(ring), at, count, choice, output, used)


def decode(data: bytes, used: int, count: int) -> "tuple[list[int], int]":
    """The `count` samples that start at data[used], and where they end. Raises ValueError if damaged."""
    if used + _HEADER_BYTES > len(data):
        raise ValueError("a channel's header is cut short")
    head = int.from_bytes(data[used : used + 4], "little")
    x = (head & 0x1FFFFFF) - _BIAS
    k = head >> 25 & 31
    a = (data[used + 4] >> 4) - 2
    b = (data[used + 4] & 15) - 2
    used += _HEADER_BYTES
    samples = [x]
    last = older = bits = pending = 0
    mean8 = 12 << k
    for _ in range(count - 1):
        while pending < _ESCAPE_ZEROS + 32:
            bits = bits << 8 | (data[used] if used < len(data) else 0)
            used += 1
            pending += 8
        zeros = 0
        while zeros < _ESCAPE_ZEROS and not bits >> (pending - zeros - 1):
            zeros += 1
        if zeros < _ESCAPE_ZEROS:
            pending -= zeros + 1 + k
            value = (bits >> pending) + ((zeros - 1) << k)
        else:
            pending -= _ESCAPE_ZEROS + _ESCAPE_BITS
            value = bits >> pending
        bits &= (1 << pending) - 1
        if value >> _ESCAPE_BITS:
            raise ValueError("a residual is too large")
        older, last = last, (-1 - (value >> 1) if value & 1 else value >> 1) + ((a * last + b * older) >> 1)
        x += last
        samples.append(x)
        mean8 += value - (mean8 >> 3)
        while mean8 >> k >= 16:
            k += 1
        while k > 0 and mean8 >> k < 8:
            k -= 1
    used -= pending // 8
    if used > len(data) or min(samples) < -_BIAS or max(samples) >= _BIAS - 1:
        raise ValueError("a channel is cut short, or leaves 24 bits")
    return samples, used
