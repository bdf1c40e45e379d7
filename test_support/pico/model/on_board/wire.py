"""Runs on MicroPython: one call to the models, and whatever DMA has written meanwhile."""

import json
import struct
import sys
from array import array

_down = open(int(sys.argv[-3]), "rb")  # noqa: SIM115
_up = open(int(sys.argv[-2]), "wb")  # noqa: SIM115
_request, _reply, _write = bytearray(24), array("i", [0, 0, 0]), array("i", [0, 0])
ring = None
ticks_ms = 0


def call(name, first=0, second=0, data=b"", into=None):
    global ticks_ms
    struct.pack_into("<12siiI", _request, 0, name, first, second, len(data))
    _up.write(_request)
    if data:
        _up.write(data)
    if _down.readinto(_reply) != 12:
        sys.exit()
    result, ticks_ms, writes = _reply
    if into:
        _down.readinto(into)
    for _ in range(writes):
        _down.readinto(_write)
        offset, length = _write
        _down.readinto(ring[offset:], length)
    return result


def describe(name, value, first=0, second=0):
    return call(name, first, second, json.dumps(value))
