"""Picks the two sentences that a recorder needs out of all that a GPS receiver sends."""

from recorder_shared.native import const, micropython, ptr8, ptr32, words

_AT = const(0)  # the next byte of the ring
_RING_BYTES = const(1)
_LENGTH = const(2)  # of the sentence so far

_LONGEST_BYTES = const(120)
_DOLLAR = const(36)
_NEW_LINE = const(10)
_KIND_AT = const(2)  # after the talker's two letters
_RMC = const(0x524D43)
_GGA = const(0x474741)


@micropython.viper
def _next_sentence(progress: object, ring: object, end: int, sentence: object) -> int:
    state = ptr32(progress)
    source = ptr8(ring)
    target = ptr8(sentence)
    while state[_AT] != end:
        byte = source[state[_AT]]
        state[_AT] = state[_AT] + 1 if state[_AT] + 1 < state[_RING_BYTES] else 0
        length = state[_LENGTH]
        if byte == _DOLLAR:
            state[_LENGTH] = 0
        elif byte == _NEW_LINE:
            state[_LENGTH] = 0
            kind = target[_KIND_AT] << 16 | target[_KIND_AT + 1] << 8 | target[_KIND_AT + 2]
            is_wanted = int(kind == _RMC) | int(kind == _GGA)
            if is_wanted and length > _KIND_AT + 2 and length <= _LONGEST_BYTES:
                return length
        elif length <= _LONGEST_BYTES:
            target[length] = byte
            state[_LENGTH] = length + 1
    return 0


class Sentences:
    """Reads a ring of bytes from its start, round and round."""

    def __init__(self, ring: bytearray) -> None:
        self._ring = ring
        self._state = words(_LENGTH + 1, [0, len(ring)])
        self._sentence = memoryview(bytearray(_LONGEST_BYTES + 1))

    def next_before(self, end: int) -> bytes:
        """Returns the next RMC or GGA sentence without its dollar and new line; empty if none is whole by `end`."""
        length = _next_sentence(self._state, self._ring, end, self._sentence)
        return bytes(self._sentence[:length]) if length else b""
