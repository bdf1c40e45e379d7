"""The alarm's meters: each channel's ground acceleration and velocity, and the channels' vote on each level.

A meter removes one-sample spikes and the offset, and drives a high-pass pole pair. Two mixes of that pair's outputs are
the acceleration and the velocity. What a meter has seen counts for two windows, so that the channels need not reach a
level at the same instant. A meter votes only while it is stirred, which is when its counts have been well away from
rest for more samples than any spike lasts.

All the state is in one buffer, since a board takes longer to find a buffer than to filter a sample. The vote's words
come first, and then each meter's. `at` is where a meter's begin.
"""

from recorder_shared.kernels.arithmetic import scale_q15, word
from recorder_shared.native import const, micropython, ptr32

# The vote. The first six words are settings.
_CHANNELS = const(0)
_LEVELS = const(1)
_BY_VELOCITY = const(2)  # a bit for each level
_VOTES = const(3)
_CLIP_COUNTS = const(4)
_WINDOW_FRAMES = const(5)
_WINDOW_AGE = const(6)
IS_PULSING = const(7)  # clipping does not count
IS_RAISED = const(8)  # while this or that is set, the peaks are kept
HAS_GAP = const(9)  # since the peaks were cleared
VOTED = const(10)  # a bit for each level that is exceeded now, and eight places up for each that may be
FIRST_METER = const(11)

# A meter
PEAKS = const(0)  # acceleration, and then velocity
ALLOWANCES = const(2)  # which are taken off those two before they are compared with a level
_AGE = const(4)  # in samples, until the offset has its full time constant
_SHIFT = const(5)  # of the offset's weight so far
_BLIND_SAMPLES = const(6)  # after a gap, whose edge would pass for an acceleration
_NEWEST = const(7)  # the last three samples
_OLDER = const(8)
_OLDEST = const(9)
_USUAL_STEP_Q4 = const(10)
_OFFSET = const(11)  # a running average, and its carry
_REST = const(13)  # the same without what may be a spike, which would linger in it and pass for shaking
_DRIVE = const(15)  # the pole pair, Q3
_BAND = const(16)
_LOW = const(17)
_BAND_FINE = const(18)
_LOW_FINE = const(19)
SEEN = const(20)  # in this window, and then in the one before
_STIRS = const(22)  # likewise
_TOP = const(24)  # likewise: its farthest from rest
_COUNTED_FROM = const(26)  # the distance from rest at which the stirs were last counted afresh
DESIGN = const(27)  # from here on as in the configuration; all zero for a channel without a meter
_FINAL_SHIFT = const(27)
_POLE_A = const(28)
_POLE_B = const(29)
_VELOCITY_MIX = const(30)  # of the drive, the band and the low
_ACCELERATION_MIX = const(33)  # of the drive, the drive before, and the band
_STIR_COUNTS = const(36)
_THRESHOLDS = const(37)
METER_WORDS = const(45)

# What a meter has seen, above a bit for each level
_ALL_LEVELS = const(0xFF)
_CLIPPED = const(0x100)
ALIVE = const(0x200)

_WARM_UP_WINDOWS = const(4)  # of which the first is left out of the offset
# A spike that a digitiser's filter has spread is at most six samples wide once it is smoothed. Shaking lasts longer.
_LEAST_STIRS = const(7)
_LEAP = const(3)
_DWARFED = const(8)
_OLDEST_AGE = const(0x10000)
_FRACTION = const(0x7FFF)
_HIGHEST = const(0x7FFFFF)


@micropython.viper
def watch_levels(meters: object, block: object, first: int, end: int) -> int:
    """Takes in the block's frames from `first` on, until `end` or until VOTED changes. Returns the next frame."""
    state = ptr32(meters)
    for frame in range(first, end):
        once = twice = thrice = voters = 0
        for channel in range(state[_CHANNELS]):
            at = FIRST_METER + channel * METER_WORDS
            if state[at + _POLE_A]:
                _sense(meters, at, int(word(block, frame * state[_CHANNELS] + channel)))
            seen = state[at + SEEN] | state[at + SEEN + 1]
            voters += int(seen >= ALIVE)
            if state[at + _STIRS] + state[at + _STIRS + 1] >= _LEAST_STIRS:
                levels = seen & _ALL_LEVELS
                levels |= ((1 << state[_LEVELS]) - 1 if seen & _CLIPPED else levels) << 8
                thrice |= twice & levels
                twice |= once & levels
                once |= levels
        state[_WINDOW_AGE] += 1
        if state[_WINDOW_AGE] == state[_WINDOW_FRAMES]:
            _turn_windows(meters)
        # A dead or absent channel must not be able to veto an alarm.
        needed = voters if voters < state[_VOTES] else state[_VOTES]
        voted = thrice if needed == 3 else twice if needed == 2 else once
        if voted != state[VOTED]:
            state[VOTED] = voted
            return frame + 1
    return end


@micropython.viper
def _turn_windows(meters: object) -> int:
    """Begins a new window. While nothing is afoot the peaks are forgotten, so that an alarm's are its own."""
    state = ptr32(meters)
    state[_WINDOW_AGE] = 0
    is_afoot = state[IS_PULSING] | state[IS_RAISED]
    for channel in range(state[_CHANNELS]):
        at = FIRST_METER + channel * METER_WORDS
        if (
            state[at + _TOP + 1] > _DWARFED * state[at + _TOP]
            and state[at + _STIRS] + state[at + _STIRS + 1] < _LEAST_STIRS
        ):
            # It was a spike, which would linger in the velocity.
            state[at + _OFFSET] = state[at + _REST]
            state[at + _DRIVE] = state[at + _BAND] = state[at + _LOW] = 0
            state[at + SEEN] &= ALIVE
            state[at + _BLIND_SAMPLES] = 1
        is_afoot |= state[at + SEEN] & (_ALL_LEVELS | _CLIPPED)
        state[at + _COUNTED_FROM] = state[at + _TOP + 1] = state[at + _TOP]
        state[at + SEEN + 1] = state[at + SEEN]
        state[at + _STIRS + 1] = state[at + _STIRS]
        state[at + SEEN] = state[at + _STIRS] = state[at + _TOP] = 0
    if not is_afoot:
        state[HAS_GAP] = 0
        for channel in range(state[_CHANNELS]):
            at = FIRST_METER + channel * METER_WORDS
            state[at + PEAKS] = state[at + PEAKS + 1] = 0
    return is_afoot


@micropython.viper
def _sense(meters: object, at: int, ahead: int) -> int:
    """Takes in a sample, and measures the one before it. Returns whether it could."""
    state = ptr32(meters)
    if ahead < -1 - _HIGHEST:
        state[at + _BLIND_SAMPLES] = 2
        state[HAS_GAP] = 1
        return 0
    sample = int(_without_spike(meters, at, ahead if ahead < _HIGHEST else _HIGHEST))
    if not int(_follow_rest(meters, at, sample)):
        return 0
    if int(_size(sample)) >= state[_CLIP_COUNTS] and not state[IS_PULSING]:
        state[at + SEEN] |= _CLIPPED

    band = int(word(meters, at + _BAND))
    low = int(word(meters, at + _LOW))
    drive = ((sample - int(word(meters, at + _OFFSET))) << 3) - low - band
    velocity = int(_mixed(meters, at + _VELOCITY_MIX, drive, band, low))
    acceleration = int(_mixed(meters, at + _ACCELERATION_MIX, drive, int(word(meters, at + _DRIVE)), band))
    state[at + _DRIVE] = drive
    state[at + _BAND_FINE] = (drive & _FRACTION) * state[at + _POLE_B] + (state[at + _BAND_FINE] & _FRACTION)
    band += (drive >> 15) * state[at + _POLE_B] + (state[at + _BAND_FINE] >> 15)
    state[at + _LOW_FINE] = (band & _FRACTION) * state[at + _POLE_A] + (state[at + _LOW_FINE] & _FRACTION)
    state[at + _LOW] = low + (band >> 15) * state[at + _POLE_A] + (state[at + _LOW_FINE] >> 15)
    state[at + _BAND] = band
    if state[at + _BLIND_SAMPLES]:
        state[at + _BLIND_SAMPLES] -= 1
        acceleration = 0

    if acceleration > state[at + PEAKS]:
        state[at + PEAKS] = acceleration
    if velocity > state[at + PEAKS + 1]:
        state[at + PEAKS + 1] = velocity
    acceleration -= state[at + ALLOWANCES]
    velocity -= state[at + ALLOWANCES + 1]
    for level in range(state[_LEVELS]):
        if (velocity if state[_BY_VELOCITY] >> level & 1 else acceleration) >= state[at + _THRESHOLDS + level]:
            state[at + SEEN] |= 1 << level
    return 1


@micropython.viper
def _without_spike(meters: object, at: int, ahead: int) -> int:
    """Returns the sample before `ahead`, mended by the same rule as in band_pass.py."""
    state = ptr32(meters)
    newest = int(word(meters, at + _NEWEST))
    older = int(word(meters, at + _OLDER))
    state[at + _NEWEST] = ahead
    step = int(_size(newest - older))
    excess = step - 6 * ((state[at + _USUAL_STEP_Q4] >> 4) + 1)
    state[at + _USUAL_STEP_Q4] += step - (state[at + _USUAL_STEP_Q4] >> 4)
    return (ahead + older) >> 1 if 2 * int(_size(ahead - older)) < excess else newest


@micropython.viper
def _follow_rest(meters: object, at: int, sample: int) -> int:
    """Takes the sample into both averages, and counts it if it stirs the meter. Returns whether that has warmed up."""
    state = ptr32(meters)
    older = int(word(meters, at + _OLDER))
    outer = sample + int(word(meters, at + _OLDEST))
    state[at + _OLDEST] = older
    state[at + _OLDER] = sample
    if sample != older:
        state[at + SEEN] |= ALIVE
    if state[at + _AGE] < _OLDEST_AGE:
        # The weight halves as the count doubles, as in average.py. Until it first does, an average is the last sample.
        state[at + _AGE] += 1
        if (state[at + _AGE] - state[_WINDOW_FRAMES]) >> state[at + _SHIFT] > 1:
            state[at + _SHIFT] += int(state[at + _SHIFT] < state[at + _FINAL_SHIFT])
    is_warm = int(state[at + _AGE] > _WARM_UP_WINDOWS * state[_WINDOW_FRAMES])
    smoothed = (outer + 2 * older) >> 2
    roughness = int(_size(outer - 2 * older)) >> 4  # which outweighs the ringing around a spike
    rest = int(word(meters, at + _REST))
    away = int(_size(smoothed - rest)) - roughness
    is_stirred = int(away > state[at + _STIR_COUNTS]) & is_warm
    _note_size(meters, at, int(_size(sample - rest)))
    # Only motion of about the latest size counts, or slight vibration would vouch for a spike.
    if is_stirred and _DWARFED * away > state[at + _TOP] and _DWARFED * away > state[at + _TOP + 1]:
        state[at + _STIRS] += 1
    _average(meters, at + _OFFSET, sample, state[at + _SHIFT])
    if not is_stirred or state[at + _STIRS] + state[at + _STIRS + 1] >= _LEAST_STIRS:
        _average(meters, at + _REST, smoothed, state[at + _SHIFT])
    return is_warm


@micropython.viper
def _note_size(meters: object, at: int, size: int) -> int:
    """Takes in a sample's distance from rest, and returns it. After a leap the stirs are counted afresh."""
    state = ptr32(meters)
    if size > state[at + _TOP]:
        state[at + _TOP] = size
        if size > _LEAP * state[at + _COUNTED_FROM]:
            state[at + _COUNTED_FROM] = size
            state[at + _STIRS] = state[at + _STIRS + 1] = 0
    return size


@micropython.viper
def _average(meters: object, at: int, sample: int, shift: int) -> int:
    state = ptr32(meters)
    value = int(word(meters, at))
    step = sample - value + state[at + 1]
    state[at] = value + (step >> shift)
    state[at + 1] = step & ((1 << shift) - 1)
    return step


@micropython.viper
def _mixed(meters: object, at: int, first: int, second: int, third: int) -> int:
    total = int(scale_q15(first, int(word(meters, at)))) + int(scale_q15(second, int(word(meters, at + 1))))
    return int(_size(total + int(scale_q15(third, int(word(meters, at + 2))))))


@micropython.viper
def _size(value: int) -> int:
    return -value if value < 0 else value
