"""The trigger's signal: one-sample spikes removed, Butterworth band-passed (2 + 2 poles) and rectified."""

from array import array

from recorder_shared.kernels.arithmetic import hop_mean, word
from recorder_shared.native import const, micropython, ptr32, words

DELAY_FRAMES = 2  # one to see past a spike, one in the low-pass zeros

_LP_A = const(0)  # coefficients, Q14
_LP_B = const(1)
_HP_A = const(2)
_HP_B = const(3)
_HOP_FRAMES = const(4)
_PER_FRAME_Q15 = const(5)
_NEWEST = const(6)  # the last three samples
_OLDER = const(7)
_OLDEST = const(8)
_USUAL_STEP_Q4 = const(9)
_LP_BAND = const(10)  # the four integrators, Q3
_LP_LOW = const(11)
_HP_BAND = const(12)
_HP_LOW = const(13)
_LP_BAND_FINE = const(14)  # and the low product of each, whose last 14 bits are carried
_LP_LOW_FINE = const(15)
_HP_BAND_FINE = const(16)
_HP_LOW_FINE = const(17)

_FRACTION = const(0x3FFF)
_CEILING_BITS = const(26)  # full scale in Q3; 32 of these still sum within 31 bits


@micropython.viper
def restart_band_pass(band_pass: object, samples: object, start: int) -> int:
    """Rests the filter on this hop's mean, so that an offset is not taken for a step. Returns that mean."""
    state = ptr32(band_pass)
    mean = int(hop_mean(samples, start, state[_HOP_FRAMES]))
    state[_NEWEST] = state[_OLDER] = state[_OLDEST] = mean
    state[_LP_LOW] = state[_HP_LOW] = mean * 8
    state[_LP_BAND] = state[_HP_BAND] = 0
    return mean


@micropython.viper
def run_band_pass(band_pass: object, samples: object, start: int, envelope: object, out: int) -> int:
    """Writes one hop's rectified signal (Q3) and returns its mean (Q6). No sample may be missing."""
    state = ptr32(band_pass)
    source = ptr32(samples)
    target = ptr32(envelope)
    lp_a = state[_LP_A]
    lp_b = state[_LP_B]
    hp_a = state[_HP_A]
    hp_b = state[_HP_B]
    newest = int(word(band_pass, _NEWEST))
    older = int(word(band_pass, _OLDER))
    oldest = int(word(band_pass, _OLDEST))
    usual_step_q4 = state[_USUAL_STEP_Q4]
    lp_band = int(word(band_pass, _LP_BAND))
    lp_low = int(word(band_pass, _LP_LOW))
    hp_band = int(word(band_pass, _HP_BAND))
    hp_low = int(word(band_pass, _HP_LOW))
    lp_band_fine = state[_LP_BAND_FINE]
    lp_low_fine = state[_LP_LOW_FINE]
    hp_band_fine = state[_HP_BAND_FINE]
    hp_low_fine = state[_HP_LOW_FINE]

    total = 0
    for frame in range(state[_HOP_FRAMES]):
        ahead = source[start + frame]
        ahead |= -(ahead >> 31 << 31)

        # A spike leaves both neighbours by far more than they differ, and than the signal usually steps.
        step = newest - older if newest > older else older - newest
        excess = step - 6 * ((usual_step_q4 >> 4) + 1)
        usual_step_q4 += step - (usual_step_q4 >> 4)
        if excess > 0 and 2 * (ahead - older) < excess and 2 * (older - ahead) < excess:
            newest = (ahead + older) >> 1

        smoothed = 2 * (newest + 2 * older + oldest)  # the low-pass's two zeros, in Q3
        oldest = older
        older = newest
        newest = ahead

        # lp_band += lp_b * (smoothed - lp_low - lp_band); lp_low += lp_a * lp_band
        drive = smoothed - lp_low - lp_band
        lp_band_fine = (drive & _FRACTION) * lp_b + (lp_band_fine & _FRACTION)
        lp_band += (drive >> 14) * lp_b + (lp_band_fine >> 14)
        lp_low_fine = (lp_band & _FRACTION) * lp_a + (lp_low_fine & _FRACTION)
        lp_low += (lp_band >> 14) * lp_a + (lp_low_fine >> 14)

        # The same pair again, of which the drive is the high-passed signal.
        passed = lp_low - hp_low - hp_band
        hp_band_fine = (passed & _FRACTION) * hp_b + (hp_band_fine & _FRACTION)
        hp_band += (passed >> 14) * hp_b + (hp_band_fine >> 14)
        hp_low_fine = (hp_band & _FRACTION) * hp_a + (hp_low_fine & _FRACTION)
        hp_low += (hp_band >> 14) * hp_a + (hp_low_fine >> 14)

        rectified = -passed if passed < 0 else passed
        if rectified >> _CEILING_BITS:
            rectified = (1 << _CEILING_BITS) - 1
        target[out + frame] = rectified
        total += rectified

    state[_NEWEST] = newest
    state[_OLDER] = older
    state[_OLDEST] = oldest
    state[_USUAL_STEP_Q4] = usual_step_q4
    state[_LP_BAND] = lp_band
    state[_LP_LOW] = lp_low
    state[_HP_BAND] = hp_band
    state[_HP_LOW] = hp_low
    state[_LP_BAND_FINE] = lp_band_fine
    state[_LP_LOW_FINE] = lp_low_fine
    state[_HP_BAND_FINE] = hp_band_fine
    state[_HP_LOW_FINE] = hp_low_fine
    return (total >> 12) * state[_PER_FRAME_Q15] + ((total & 0xFFF) * state[_PER_FRAME_Q15] >> 12)


def band_pass_state(coefficients_q14: "list[int]", hop_frames: int) -> "array[int]":
    return words(_HP_LOW_FINE + 1, coefficients_q14 + [hop_frames, 0x8000 // hop_frames])


class BandPass:
    """The filter by itself, for Python to call a hop at a time."""

    def __init__(self, coefficients_q14: "list[int]", hop_frames: int) -> None:
        self._state = band_pass_state(coefficients_q14, hop_frames)

    def restart(self, samples: "array[int]", start: int) -> None:
        restart_band_pass(self._state, samples, start)

    def run(self, samples: "array[int]", start: int, envelope: "array[int]", out: int) -> int:
        return run_band_pass(self._state, samples, start, envelope, out)
