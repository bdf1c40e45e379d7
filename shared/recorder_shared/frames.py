"""The checksummed, self-synchronising frame that both the link and the journal are made of.

Byte stuffing (COBS) leaves zero free as the delimiter, so a reader is in step again
at the next frame, whatever came before.
"""

import struct
from binascii import crc32

from recorder_shared.native import const

_HEADER = "<BBH"
_OVERHEAD = const(8)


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
        self._buffer = bytearray(margin + plain + 1)
        self._payload_at = at = margin + 4 + most_head_bytes
        self.payload = memoryview(self._buffer)[at : at + most_payload_bytes]  # for the caller to fill

    def frame(self, version: int, kind: int, sequence: int, payload_bytes: int, head: bytes = b"") -> memoryview:
        """`head` goes before the payload. The frame overwrites `payload`, and lasts until that is filled again."""
        buffer = self._buffer
        view = memoryview(buffer)
        at, end = self._payload_at - len(head) - 4, self._payload_at + payload_bytes + 4
        struct.pack_into(_HEADER, buffer, at, version, kind, sequence & 0xFFFF)
        view[at + 4 : self._payload_at] = head
        struct.pack_into("<IB", buffer, end - 4, crc32(view[at : end - 4]), 0)
        used = 1
        while at <= end:
            length = min(buffer.find(b"\0", at) - at, 254)
            buffer[used] = length + 1
            buffer[used + 1 : used + 1 + length] = buffer[at : at + length]
            used += 1 + length
            at += length if length == 254 else length + 1
        buffer[used] = 0
        return view[: used + 1]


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
