"""Takes channels out of interleaved frames."""

from recorder_shared.native import const, micropython, ptr32

_HIGHEST = const(0x7FFFFF)
_MISSING = const(-0x800001)


@micropython.viper
def demux(block: object, first: int, stride: int, ring: object, start: int, count: int) -> int:
    """Copies `count` samples into the ring, held to 24 bits, and returns `count`."""
    source = ptr32(block)
    target = ptr32(ring)
    for index in range(start, start + count):
        sample = source[first]
        sample |= -(sample >> 31 << 31)
        if sample < _MISSING:
            sample = _MISSING
        elif sample > _HIGHEST:
            sample = _HIGHEST
        target[index] = sample
        first += stride
    return count


@micropython.viper
def demux_frames(block: object, first: int, channels: int, rings: object, start: int, count: int) -> int:
    """Copies `count` frames, from frame `first` on, into a tuple of rings. Returns `count`."""
    for channel in range(channels):
        demux(block, first * channels + channel, channels, rings[channel], start, count)
    return count


@micropython.viper
def has_gap(samples: object, start: int, count: int) -> int:
    source = ptr32(samples)
    for index in range(start, start + count):
        sample = source[index]
        if sample | -(sample >> 31 << 31) == _MISSING:
            return 1
    return 0
