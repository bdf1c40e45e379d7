"""Lossless coding of one channel: a fixed polynomial predictor, then an adaptive Rice code.

The bit layout is in docs/formats.md.
"""

from recorder_shared.native import const, micropython, ptr8, ptr32

_ESCAPE_ZEROS = const(16)
_ESCAPE_BITS = const(28)
_BIAS = const(0x800001)  # makes a sample, or the missing-sample value, unsigned in 25 bits


def worst_bytes(count: int) -> int:
    return 4 + (count * (_ESCAPE_ZEROS + _ESCAPE_BITS) + 7) // 8


@micropython.viper
def choose_order(samples: object, size: int, at: int, count: int) -> int:
    """How often (1 to 3) to difference these ring samples, judged on every fourth."""
    source = ptr32(samples)
    sign = 1
    sign <<= 31
    cost1 = 0
    cost2 = 0
    cost3 = 0
    while count >= 4 and (cost1 | cost2 | cost3) < 0x30000000:
        x = 0
        first = 0
        second = 0
        third = 0
        for _ in range(4):
            new = source[at] | (0 - (source[at] & sign))
            third = new - x - first - second
            second += third
            first += second
            x = new
            at += 1
            if at == size:
                at = 0
        cost1 += first if first > 0 else 0 - first
        cost2 += second if second > 0 else 0 - second
        cost3 += third if third > 0 else 0 - third
        count -= 4
    if cost1 <= cost2 and cost1 <= cost3:
        return 1
    return 2 if cost2 <= cost3 else 3


@micropython.viper
def encode(samples: object, size: int, at: int, count: int, order: int, output: object, used: int) -> int:
    """Appends `count` ring samples to output[:used], and returns its new length."""
    source = ptr32(samples)
    out = ptr8(output)
    sign = 1
    sign <<= 31
    previous = source[at] | (0 - (source[at] & sign))
    x = (previous + _BIAS) | (order << 25)
    for _ in range(4):
        out[used] = x & 0xFF
        x >>= 8
        used += 1
    first = 0
    second = 0
    mean8 = -1
    k = 0
    bits = 0
    pending = 0
    while count > 1:
        count -= 1
        at += 1
        if at == size:
            at = 0
        x = source[at]
        x |= 0 - (x & sign)
        value = x - previous - first - second
        if order > 1:
            first = x - previous
            if order > 2:
                second += value
        previous = x
        value = value << 1 if value >= 0 else -1 - (value << 1)

        zeros = value >> k
        if zeros < _ESCAPE_ZEROS:
            width = k + 1
            x = (value & ((1 << k) - 1)) | (1 << k)
        else:
            zeros = _ESCAPE_ZEROS
            width = _ESCAPE_BITS
            x = value
        bits <<= zeros
        pending += zeros
        while True:
            while pending >= 8:
                pending -= 8
                out[used] = (bits >> pending) & 0xFF
                used += 1
            bits &= 0x7F
            if width == 0:
                break
            zeros = width if width < 16 else 16
            width -= zeros
            bits = (bits << zeros) | ((x >> width) & ((1 << zeros) - 1))
            pending += zeros

        mean8 = value << 3 if mean8 < 0 else mean8 + value - (mean8 >> 3)
        while mean8 >> k >= 16:
            k += 1
        while k > 0 and mean8 >> k < 8:
            k -= 1
    if pending:
        out[used] = (bits << (8 - pending)) & 0xFF
        used += 1
    return used


def decode(data: bytes, used: int, count: int) -> "tuple[list[int], int]":
    """The `count` samples that start at data[used], and where they end. Raises ValueError if damaged."""
    head = int.from_bytes(data[used : used + 4], "little")
    order = head >> 25
    x = (head & 0x1FFFFFF) - _BIAS
    used += 4
    if used > len(data) or not 1 <= order <= 3:
        raise ValueError("a channel's header is damaged")
    samples = [x]
    first = second = k = bits = pending = 0
    mean8 = -1
    for _ in range(count - 1):
        while pending < _ESCAPE_ZEROS + _ESCAPE_BITS:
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
        residual = -1 - (value >> 1) if value & 1 else value >> 1
        step = residual + first + second
        x += step
        if order > 1:
            first = step
            if order > 2:
                second += residual
        if not -_BIAS <= x < _BIAS - 1:
            raise ValueError("a sample lies beyond 24 bits")
        samples.append(x)
        mean8 = value << 3 if mean8 < 0 else mean8 + value - (mean8 >> 3)
        while mean8 >> k >= 16:
            k += 1
        while k > 0 and mean8 >> k < 8:
            k -= 1
    used -= pending // 8
    if used > len(data):
        raise ValueError("a channel is cut short")
    return samples, used
