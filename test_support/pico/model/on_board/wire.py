"""Runs on MicroPython: one call to the models, and whatever DMA has written meanwhile."""

import json
import struct
import sys
from array import array

_down = open(int(sys.argv[-3]), "rb")  # noqa: SIM115
_up = open(int(sys.argv[-2]), "wb")  # noqa: SIM115
# Made once, since an allocation in each call would be charged to the firmware.
_request, _reply, _write = bytearray(24), array("i", [0, 0, 0]), array("i", [0, 0, 0])
buffers = []
ticks_ms = 0


def call(name, first=0, second=0, data=b"", into=None):
    global ticks_ms
    struct.pack_into("<12siiI", _request, 0, name, first, second, len(data))
    _up.write(_request)
    if data:
        _up.write(data)
    if _down.readinto(_reply) != 12:
        sys.exit()
    result, ticks_ms, writes = _reply[0], _reply[1], _reply[2]
    if into:
        _down.readinto(into)
    while writes:
        writes -= 1
        _down.readinto(_write)
        _down.readinto(buffers[_write[0]][_write[1] :], _write[2])
    return result


def describe(name, value, first=0, second=0):
    return call(name, first, second, json.dumps(value))
