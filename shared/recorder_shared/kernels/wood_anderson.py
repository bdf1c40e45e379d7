"""The simulated Wood-Anderson trace and its peak.

Counts are integrated behind a high-pass, then drive the Wood-Anderson pole pair. Mixing that pair's high-,
band- and low-pass outputs makes the zeros that cancel the sensor's poles, and a last zero corrects the
integrator towards the Nyquist frequency.

The trace spans up to 39 bits, so the state shares one exponent, chosen before each hop from the hop's range
of counts. The filter therefore neither wraps nor saturates, and keeps about 20 bits at every size.
"""

from array import array

from recorder_shared.kernels.arithmetic import hop_mean, word
from recorder_shared.native import const, micropython, ptr32, words

_HP_A = const(0)  # coefficients, Q15
_HP_B = const(1)
_WA_A = const(2)
_WA_B = const(3)
_MIX_HIGH = const(4)
_MIX_BAND = const(5)
_MIX_LOW = const(6)
_TILT = const(7)
_HOP_FRAMES = const(8)
_EXPONENT = const(9)
_PASSED = const(10)  # from here to _OLDER, counts times 2**exponent
_INTEGRAL = const(11)
_BAND = const(12)
_LOW = const(13)
_MIXED = const(14)
_NEWEST = const(15)  # the trace's last two samples
_OLDER = const(16)
_LEAK_FINE = const(17)  # the low product of each feedback, whose last 15 bits are carried
_PASSED_FINE = const(18)
_BAND_FINE = const(19)
_LOW_FINE = const(20)
_PREVIOUS_COUNTS = const(21)
_HAS_STARTED = const(22)

_FRACTION = const(0x7FFF)
# With the high-passed input under this, a hop of 32 frames keeps the integral under 2**26, the output under 2**30.
_INPUT_LIMIT = const(0x100000)
_MOST_EXPONENT = const(16)
_LEAST_EXPONENT = const(-9)

# A peak's code is an exponent above a mantissa, so that codes sort by size.
_MANTISSA_BITS = const(13)
_EXPONENT_BIAS = const(32)


@micropython.viper
def run_wood_anderson(wood_anderson: object, samples: object, start: int, low: int, high: int) -> int:
    """Filters a hop whose samples lie from `low` to `high`, and returns the code of its peak."""
    state = ptr32(wood_anderson)
    if not state[_HAS_STARTED]:
        state[_PREVIOUS_COUNTS] = int(hop_mean(samples, start, state[_HOP_FRAMES]))
        state[_HAS_STARTED] = 1
    previous = int(word(wood_anderson, _PREVIOUS_COUNTS))
    span_counts = (high if high > previous else previous) - (low if low < previous else previous)
    return int(_filter(wood_anderson, samples, start, _rescale(wood_anderson, span_counts)))


@micropython.viper
def _rescale(wood_anderson: object, span_counts: int) -> int:
    """Moves the state to the exponent that suits it and the coming hop, and returns that exponent."""
    state = ptr32(wood_anderson)
    largest = 0
    for index in range(_PASSED, _OLDER + 1):
        value = state[index]
        value |= -(value >> 31 << 31)
        size = -value if value < 0 else value
        if index != _PASSED:
            size >>= 5  # these may be 32 times larger
        if size > largest:
            largest = size
    old = new = int(word(wood_anderson, _EXPONENT))
    if largest < _INPUT_LIMIT >> 3 and new < _MOST_EXPONENT:
        new += 1
        largest <<= 1
    while largest > _INPUT_LIMIT >> 1 or (
        new > _LEAST_EXPONENT and span_counts > (_INPUT_LIMIT << 8) >> (new - _LEAST_EXPONENT)
    ):
        new -= 1
        largest >>= 1
    if new != old:
        for index in range(_PASSED, _OLDER + 1):
            value = int(word(wood_anderson, index))
            state[index] = value << 1 if new > old else value >> (old - new)
        state[_EXPONENT] = new
    return new


@micropython.viper
def _filter(wood_anderson: object, samples: object, start: int, exponent: int) -> int:
    state = ptr32(wood_anderson)
    source = ptr32(samples)
    hp_a = state[_HP_A]
    hp_b = state[_HP_B]
    wa_a = state[_WA_A]
    wa_b = state[_WA_B]
    mix_high = int(word(wood_anderson, _MIX_HIGH))
    mix_band = state[_MIX_BAND]
    mix_low = state[_MIX_LOW]
    tilt = int(word(wood_anderson, _TILT))
    passed = int(word(wood_anderson, _PASSED))
    integral = int(word(wood_anderson, _INTEGRAL))
    band = int(word(wood_anderson, _BAND))
    low = int(word(wood_anderson, _LOW))
    last_mixed = int(word(wood_anderson, _MIXED))
    newest = int(word(wood_anderson, _NEWEST))
    older = int(word(wood_anderson, _OLDER))
    leak_fine = state[_LEAK_FINE]
    passed_fine = state[_PASSED_FINE]
    band_fine = state[_BAND_FINE]
    low_fine = state[_LOW_FINE]
    up = (exponent if exponent > 0 else 0) & 31  # the masks change nothing, but spare the compiler a test
    down = (up - exponent) & 31
    previous = int(word(wood_anderson, _PREVIOUS_COUNTS)) >> down

    peak = before = after = 0
    end = start + state[_HOP_FRAMES]
    for index in range(start, end):
        counts = source[index]
        counts = (counts | -(counts >> 31 << 31)) >> down

        # The high-pass works on differences, so that an offset takes no room in the state:
        # passed += counts - previous; integral += passed; passed -= hp_b * (passed + hp_a * integral)
        passed += (counts - previous) << up
        previous = counts
        integral += passed
        leak_fine = (integral & _FRACTION) * hp_a + (leak_fine & _FRACTION)
        leak = passed + (integral >> 15) * hp_a + (leak_fine >> 15)
        passed_fine = (leak & _FRACTION) * hp_b + (passed_fine & _FRACTION)
        passed -= (leak >> 15) * hp_b + (passed_fine >> 15)

        # mixed = mix_high * high + mix_band * band + mix_low * low; trace = mixed + tilt * (mixed - last_mixed)
        high = integral - low - band
        mixed = (high >> 15) * mix_high + (band >> 15) * mix_band + (low >> 15) * mix_low
        mixed += ((high & _FRACTION) * mix_high + (band & _FRACTION) * mix_band + (low & _FRACTION) * mix_low) >> 15
        rise = mixed - last_mixed
        last_mixed = mixed
        trace = mixed + (rise >> 15) * tilt + ((rise & _FRACTION) * tilt >> 15)

        # The pendulum: band += wa_b * high; low += wa_a * band
        band_fine = (high & _FRACTION) * wa_b + (band_fine & _FRACTION)
        band += (high >> 15) * wa_b + (band_fine >> 15)
        low_fine = (band & _FRACTION) * wa_a + (low_fine & _FRACTION)
        low += (band >> 15) * wa_a + (low_fine >> 15)

        # The peak is judged a sample late, so that both its neighbours are known.
        if (-newest if newest < 0 else newest) > peak:
            side = -1 if newest < 0 else 1
            peak = side * newest
            before = side * older
            after = side * trace
        older = newest
        newest = trace

    state[_PREVIOUS_COUNTS] = source[end - 1]
    state[_PASSED] = passed
    state[_INTEGRAL] = integral
    state[_BAND] = band
    state[_LOW] = low
    state[_MIXED] = last_mixed
    state[_NEWEST] = newest
    state[_OLDER] = older
    state[_LEAK_FINE] = leak_fine
    state[_PASSED_FINE] = passed_fine
    state[_BAND_FINE] = band_fine
    state[_LOW_FINE] = low_fine
    return int(_crest_code(before, peak, after, _EXPONENT_BIAS - exponent))


@micropython.viper
def _crest_code(before: int, peak: int, after: int, exponent: int) -> int:
    """Codes the crest of the parabola through three samples: at five samples a cycle the largest can be 5% low."""
    if peak == 0:
        return 0
    if before > peak or after > peak or -before > peak or -after > peak:
        before = after = peak  # the crest lies in another hop
    while peak >> _MANTISSA_BITS:
        before >>= 1
        peak >>= 1
        after >>= 1
        exponent += 1
    bend = 2 * peak - before - after
    if bend:
        peak += (after - before) * (after - before) // (8 * bend)
    if peak >> _MANTISSA_BITS:
        peak >>= 1
        exponent += 1
    while not peak >> (_MANTISSA_BITS - 1):
        peak <<= 1
        exponent -= 1
    return exponent << _MANTISSA_BITS | peak


def peak_value(code: int) -> float:
    """The filter's output, in its own counts, that a peak code stands for."""
    return (code & ((1 << _MANTISSA_BITS) - 1)) * 2.0 ** ((code >> _MANTISSA_BITS) - _EXPONENT_BIAS)


def wood_anderson_state(coefficients_q15: "list[int]", hop_frames: int) -> "array[int]":
    return words(_HAS_STARTED + 1, coefficients_q15 + [hop_frames, _MOST_EXPONENT])


class WoodAnderson:
    """The filter by itself, for Python to call a hop at a time."""

    def __init__(self, coefficients_q15: "list[int]", hop_frames: int) -> None:
        self._state = wood_anderson_state(coefficients_q15, hop_frames)

    def run(self, samples: "array[int]", start: int, low: int, high: int) -> int:
        return run_wood_anderson(self._state, samples, start, low, high)
