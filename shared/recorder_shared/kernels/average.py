"""The running average behind STA, noise level, coda level and offset. It is fed once a hop."""

from recorder_shared.native import const, micropython, ptr32, words

_VALUE = const(0)
_CARRY = const(1)
_MANTISSA = const(2)
_FINAL_SHIFT = const(3)
_SHIFT = const(4)
_COUNT = const(5)


@micropython.viper
def _average(state: object, x: int) -> int:
    s = ptr32(state)
    sign = 1
    sign <<= 31
    value = s[_VALUE]
    value |= 0 - (value & sign)
    shift = s[_SHIFT]
    count = s[_COUNT]
    if count == 0:
        value = x
        s[_COUNT] = 1
    elif shift < s[_FINAL_SHIFT]:
        # The weight halves as the count doubles: close to a plain mean until the time constant is reached.
        s[_COUNT] = count + 1
        if (count + 1) >> shift > 1:
            shift += 1
            s[_SHIFT] = shift
    x -= value
    weight = s[_MANTISSA]
    step = (x >> 15) * weight + (((x & 0x7FFF) * weight + 0x4000) >> 15) + s[_CARRY]
    s[_CARRY] = step & ((1 << shift) - 1)
    value += step >> shift
    s[_VALUE] = value
    return value


class Average:
    """value += (x - value) * mantissa / 2**(15 + shift), for |x| up to 2**29."""

    def __init__(self, weight: "list[int]") -> None:
        self._state = words(6)
        self._state[_MANTISSA], self._state[_FINAL_SHIFT] = weight
        self.value = 0

    def add(self, x: int) -> None:
        self.value = _average(self._state, x)

    def set(self, value: int) -> None:
        self.value = self._state[_VALUE] = value
