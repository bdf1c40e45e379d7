"""Checks and unpacks the ADS131M04's frames, as the PIO program in drivers/adc_setup.py leaves them.

A slot of the ring is the frame's first 17 bytes (status, four channels, CRC), a 16-bit count that falls by one each
frame, and the PPS byte. A frame that has been overwritten is known by its count, so an overrun needs no special path.
"""

from array import array

from recorder_shared.kernels.crc import crc16
from recorder_shared.native import const, micropython, ptr8, ptr32, words

SLOT_BYTES = const(20)
_STATUS_AT = const(0)  # places in a slot
_SAMPLES_AT = const(3)
_COUNT_AT = const(17)
_PPS_AT = const(19)

# The state
AT = const(0)  # the next slot's offset
COUNT = const(1)  # that it should hold
OVERRUN = const(2)  # frames, for the caller to clear
DAMAGED = const(3)
EDGE_FRAME = const(4)  # counted from 1 in the last call; 0 if PPS did not rise
EDGE_POLLS = const(5)
_WAS_LOW = const(6)
_RING_BYTES = const(7)
_CHANNELS = const(8)

_NO_PPS = const(255)
LOST = const(0x1000000)


def unpack_state(ring_bytes: int, channels: int) -> "array[int]":
    state = words(_CHANNELS + 1)
    state[_RING_BYTES], state[_CHANNELS] = ring_bytes, channels
    return state


@micropython.viper
def unpack(progress: object, ring: object, frames: int, samples: object, out: int) -> int:
    """Writes interleaved samples + 2**23, or LOST, from samples[out] on, and returns where they end."""
    state = ptr32(progress)
    source = ptr8(ring)
    target = ptr32(samples)
    channels = state[_CHANNELS]
    slot = state[AT]
    state[EDGE_FRAME] = 0
    for frame in range(frames):
        # Values first and the count last, so that a slot which DMA reaches meanwhile is never believed.
        for channel in range(channels):
            at = slot + _SAMPLES_AT + 3 * channel
            target[out + channel] = (source[at] ^ 0x80) << 16 | source[at + 1] << 8 | source[at + 2]
        remainder = int(crc16(ring, slot, _COUNT_AT, 0xFFFF))
        mode = source[slot + _STATUS_AT] & 7
        polls = source[slot + _PPS_AT]
        count = source[slot + _COUNT_AT] << 8 | source[slot + _COUNT_AT + 1]

        fault = 0
        if count != state[COUNT]:
            fault = OVERRUN
            state[_WAS_LOW] = 0
        else:
            if remainder != 0 or mode != 1:  # 24-bit words, and no reset since it was set up
                fault = DAMAGED
            if state[_WAS_LOW] and polls != _NO_PPS:
                state[EDGE_FRAME] = frame + 1
                state[EDGE_POLLS] = polls
            state[_WAS_LOW] = int(polls == _NO_PPS)
        if fault:
            state[fault] += 1
            for channel in range(channels):
                target[out + channel] = LOST
        out += channels
        state[COUNT] = (state[COUNT] - 1) & 0xFFFF
        slot = slot + SLOT_BYTES if slot + SLOT_BYTES < state[_RING_BYTES] else 0
    state[AT] = slot
    return out
