"""Adds two runs of samples."""

from recorder_shared.native import micropython, ptr32


@micropython.viper
def add_pairs(first: object, second: object, constant: int, sums: object, count: int) -> int:
    """Fills `sums` with first + second + constant, and returns `count`. A store keeps 32 bits, so no sign is mended."""
    ones = ptr32(first)
    others = ptr32(second)
    target = ptr32(sums)
    for index in range(count):
        target[index] = ones[index] + others[index] + constant
    return count
