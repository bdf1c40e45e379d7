"""Takes one channel out of interleaved frames."""

from recorder_shared.native import const, micropython, ptr32

_HIGHEST = const(0x7FFFFF)
_MISSING = const(-0x800001)


@micropython.viper
def demux(block: object, first: int, stride: int, ring: object, start: int, count: int) -> int:
    """Copies `count` samples into the ring, held to 24 bits, and returns how many are missing."""
    source = ptr32(block)
    target = ptr32(ring)
    sign = 1
    sign <<= 31
    missing = 0
    end = start + count
    while start < end:
        x = source[first]
        x |= 0 - (x & sign)
        if x <= _MISSING:
            x = _MISSING
            missing += 1
        elif x > _HIGHEST:
            x = _HIGHEST
        target[start] = x
        start += 1
        first += stride
    return missing
