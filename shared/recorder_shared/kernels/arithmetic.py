"""Small steps that many kernels share."""

from recorder_shared.native import micropython, ptr32


@micropython.viper
def word(buffer: object, index: int) -> int:
    """Returns an element that may be negative."""
    value = ptr32(buffer)[index]
    return value | -(value >> 31 << 31)


@micropython.viper
def scale_q15(value: int, factor_q15: int) -> int:
    """Returns value * factor, for a factor of at most 1."""
    return (value >> 15) * factor_q15 + ((value & 0x7FFF) * factor_q15 >> 15)


@micropython.viper
def hop_mean(samples: object, start: int, count: int) -> int:
    total = 0
    for index in range(start, start + count):
        total += int(word(samples, index))
    return total // count
