"""What a board reads: frames, requests, NMEA sentences and its configuration."""

import json
import struct
from contextlib import suppress
from functools import reduce
from operator import xor
from types import SimpleNamespace

from hil_tests.fuzzing import SEPARATOR, Target
from hil_tests.fuzzing.samples import booted, pico_setup, recorded, transcript
from recorder_firmware.clock import Clock
from recorder_firmware.drivers.gps import Gps
from recorder_firmware.pipeline import Pipeline
from recorder_shared import frames, hardware, protocol
from recorder_shared.config import ConfigError
from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.instrument.setup import read_setup
from test_support.bench import KEY
from test_support.pico.gps import Gps as Receiver

COMMANDS = range(protocol.FREE, protocol.REPL + 1)


def _frames(data):
    """Whatever comes first and however it is cut up, the next frame is read."""
    payload = data[: protocol.MAX_REPLY_BYTES]
    stream, reader = data + frames.encode(1, 2, 3, payload), frames.Reader(protocol.MAX_REPLY_BYTES)
    step = 1 + sum(data[:1])
    found = [frame for at in range(0, len(stream), step) for frame in reader.feed(stream[at : at + step])]
    assert found[-1].payload == payload
    assert len(found) == len(frames.Reader(protocol.MAX_REPLY_BYTES).feed(stream))


def _requests(data):
    board = booted(recorded().storage.files)
    session = board.session()
    for piece in filter(None, data.split(SEPARATOR)[:20]):
        kind, body = piece[0], piece[1:]
        if kind in COMMANDS:
            session.hello()
            body += protocol.signature(KEY, session._challenge, kind, body)
        board.write(frames.encode(protocol.VERSION, kind, 0, body))
        for _ in range(3):
            board.read(0)
    assert session.hello().serial == board.serial
    board.play()


def _request_seeds():
    asked = [bytes([kind]) + body[: -16 if kind in COMMANDS else None] for kind, body in transcript()[0]]
    asked += [struct.pack("<BBIIIHH", protocol.READ, source, 1, 0, 0, 600, 200) for source in (3, 4, 7)]
    return [SEPARATOR.join(asked), b"\6" + struct.pack(protocol.SET_CLOCK_LAYOUT, 0, 10**9, 5), b"\5\1"]


def with_checksums(data):
    bodies = data.split(b"\n")
    return [b"$%s*%02X\r\n" % (body, reduce(xor, body, 0)) if body[:1] == b"G" else body + b"\n" for body in bodies]


def _nmea(data):
    """The clock may be told any lie, but what it then says must still fit a record."""
    ring, clock = SimpleNamespace(data=bytearray(512), at=0), Clock(0)
    ring.position = lambda: ring.at
    gps = Gps(ring, clock)
    for second, line in enumerate(with_checksums(data), 1):
        gps.poll(10**6 * second + 100, 10**6 * second)
        for byte in line[:500]:
            ring.data[ring.at], ring.at = byte, (ring.at + 1) % 512
        gps.poll(10**6 * second + 200_000, 10**6 * second)
        struct.pack("<qB", clock.time_ns(10**9 * second), gps.satellites)
        clock.timing(10**9 * second).pack()
    assert gps._sentences.next_before(ring.at) == b""  # it has kept up


def _nmea_seeds():
    lines = [line[1:-3] for second in range(20) for line in Receiver(1_800_000_000).text(second).splitlines()]
    return [b"\n".join(lines[:3]), b"\n".join(lines[2:15:3]), b"\n".join(lines[2::3])]


def _configuration(data):
    with suppress(RecorderSyncError, ConfigError):
        config = read_setup(data).config
        Pipeline(config)
        hardware.check(json.loads(data).get("hardware"), config.rate_microhz)


TARGETS = {
    "frames": Target(_frames, lambda: [frames.encode(1, 2, 3, bytes(range(n % 256)) * 2) for n in (0, 9, 255)], 100),
    "requests": Target(_requests, _request_seeds, 10),
    "nmea": Target(_nmea, _nmea_seeds, 100),
    "configuration": Target(_configuration, lambda: [recorded().setup.data, pico_setup().data], 100),
}
