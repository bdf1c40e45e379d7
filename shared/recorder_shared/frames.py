"""The checksummed, self-synchronising frame that both the link and the journal are made of.

Byte stuffing (COBS) leaves zero free as the delimiter, so a reader is in step again
at the next frame, whatever came before.
"""

import struct
from binascii import crc32

from recorder_shared.native import const, micropython, ptr8

_HEADER = "<BBH"
_OVERHEAD = const(8)


@micropython.viper
def _stuff(buffer: object, start: int, end: int) -> int:
    """Stuffs buffer[start:end] into the same buffer's beginning, between two zeros, and returns its length.

    Each run of up to 254 bytes without a zero gets its length plus one before it, and loses the zero after it.
    """
    data = ptr8(buffer)
    data[0] = 0
    run = 1  # where the length of the present run goes
    used = 2
    for index in range(start, end):
        byte = data[index]
        if byte:
            data[used] = byte
            used += 1
        if byte == 0 or used - run == 255:
            data[run] = used - run
            run = used
            used += 1
    data[run] = used - run
    data[used] = 0
    return used + 1


class Frame:
    def __init__(self, version: int, kind: int, sequence: int, payload: bytes) -> None:
        self.version = version
        self.kind = kind
        self.sequence = sequence
        self.payload = payload


class Framer:
    """Makes frames in a buffer of its own, since a board's heap may have no room in one piece for a long one."""

    def __init__(self, most_payload_bytes: int, most_head_bytes: int = 0) -> None:
        plain = most_head_bytes + most_payload_bytes + _OVERHEAD
        margin = 3 + plain // 254  # the stuffed frame grows towards the plain one, and never meets it
        self._view = memoryview(bytearray(margin + plain))
        self._payload_at = at = margin + 4 + most_head_bytes
        self.payload = self._view[at : at + most_payload_bytes]  # for the caller to fill

    def frame(self, version: int, kind: int, sequence: int, payload_bytes: int, head: bytes = b"") -> memoryview:
        """`head` goes before the payload. The frame overwrites `payload`, and lasts until that is filled again."""
        view = self._view
        start, check_at = self._payload_at - len(head) - 4, self._payload_at + payload_bytes
        struct.pack_into(_HEADER, view, start, version, kind, sequence & 0xFFFF)
        if head:
            view[start + 4 : self._payload_at] = head
        struct.pack_into("<I", view, check_at, crc32(view[start:check_at]))
        return view[: _stuff(view, start, check_at + 4)]


def encode(version: int, kind: int, sequence: int, payload: bytes) -> bytes:
    framer = Framer(len(payload))
    framer.payload[:] = payload
    return bytes(framer.frame(version, kind, sequence, len(payload)))


def _decode(stuffed: bytes) -> "Frame | None":
    plain = bytearray()
    at = 0
    while at < len(stuffed):
        code = stuffed[at]
        plain.extend(stuffed[at + 1 : at + code])
        at += code
        if code < 255 and at < len(stuffed):
            plain.append(0)
    body = bytes(plain[:-4])
    if at != len(stuffed) or len(plain) < _OVERHEAD or struct.pack("<I", crc32(body)) != bytes(plain[-4:]):
        return None
    version, kind, sequence = struct.unpack_from(_HEADER, body)
    return Frame(version, kind, sequence, body[4:])


class Reader:
    """Finds the good frames in a byte stream, holding no more than one of the longest."""

    def __init__(self, max_payload: int) -> None:
        self._limit = max_payload + _OVERHEAD + max_payload // 254 + 2
        self._partial = b""
        self.damaged = 0

    def feed(self, data: bytes) -> "list[Frame]":
        pieces = (self._partial + data).split(b"\0")
        self._partial = pieces.pop()[: self._limit + 1]
        frames = []
        for piece in pieces:
            if piece:
                frame = _decode(piece) if len(piece) <= self._limit else None
                if frame:
                    frames.append(frame)
                else:
                    self.damaged += 1
        return frames
