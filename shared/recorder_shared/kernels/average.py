"""The running average behind STA, noise level, coda level and offset. It is fed once a hop."""

from recorder_shared.kernels.arithmetic import word
from recorder_shared.native import const, micropython, ptr32, words

VALUE = const(0)
_CARRY = const(1)
_MANTISSA = const(2)
_FINAL_SHIFT = const(3)
_SHIFT = const(4)
_COUNT = const(5)


@micropython.viper
def add_to_average(average: object, sample: int) -> int:
    """Takes one more sample into an `Average`'s state, and returns its value."""
    state = ptr32(average)
    value = int(word(average, VALUE))
    if state[_COUNT] == 0:
        value = sample
        state[_COUNT] = 1
    elif state[_SHIFT] < state[_FINAL_SHIFT]:
        # The weight halves as the count doubles: close to a plain mean until the time constant is reached.
        state[_COUNT] += 1
        if state[_COUNT] >> state[_SHIFT] > 1:
            state[_SHIFT] += 1
    error = sample - value
    weight = state[_MANTISSA]
    shift = state[_SHIFT]
    step = (error >> 15) * weight + (((error & 0x7FFF) * weight + 0x4000) >> 15) + state[_CARRY]
    state[_CARRY] = step & ((1 << shift) - 1)
    value += step >> shift
    state[VALUE] = value
    return value


class Average:
    """value += (sample - value) * mantissa / 2**(15 + shift), for samples of up to 2**29 either way."""

    def __init__(self, weight: "list[int]") -> None:
        self.state = words(_COUNT + 1)
        self.state[_MANTISSA], self.state[_FINAL_SHIFT] = weight

    @property
    def value(self) -> int:
        return self.state[VALUE]

    def add(self, sample: int) -> None:
        add_to_average(self.state, sample)

    def set(self, value: int) -> None:
        self.state[VALUE] = value
