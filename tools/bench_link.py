"""The real `pull` code talks to the UART of the [emulated Pico](emulator.md), which records three channels at 250 Hz.
It has a card, a GPS receiver and a calibration coil, except where the figure says flash, and in the trial of the
summary's delay. The line carries ten bits for each byte, and errors strike in both directions. Time is emulated. It
includes the line, the board's processor and storage, the port's 10 ms reads and the host's processor time, but not the
host's disk.

The line's efficiency is the size in the journal of one record's waveform, about 75 kB, and of the pulse that follows
it, divided by what the line could have carried during the whole pull, from HELLO to FREE. A summary's delay runs from
the record's last sample until the host has stored the summary, under `pull --every 5 --watch`. Six of the records end
while the line is idle, and 14 while it is busy with waveforms.
"""

import random
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from recorder_sync.base.progress import Reporter
from recorder_sync.network.folder import Network
from recorder_sync.recorders.link.pull import Pull, Visit
from recorder_sync.recorders.link.session import Session
from recorder_sync.recorders.link.transport import Transport
from test_support.pico.gps import Gps
from test_support.pico.rig import quiet_ground
from test_support.pico.stations import add_geophones, installed_pico, new_card, shaking
from tools.figures import Figure

_READ_S = 0.01  # the timeout of a real port
_TURN_S = 0.002  # by up to which the emulator delays a byte
BETWEEN_CALLS_S = 0.25  # the service's tick
HOST_START_NS = 1_798_000_000 * 10**9


class _Wire:
    """One direction of a serial line. Any of a byte's ten bits may be flipped. The emulated UART sets the pace."""

    def __init__(self, seed: int) -> None:
        self.bit_error_rate = 0.0
        self._chance = random.Random(seed)
        self._bytes = bytearray()

    def put(self, data: bytes) -> None:
        for byte in data:
            if self._chance.random() < 10 * self.bit_error_rate:
                bit = self._chance.randrange(10)
                if bit >= 8:  # a start or stop bit, which loses the byte
                    continue
                byte ^= 1 << bit
            self._bytes.append(byte)

    def take(self) -> bytes:
        data, self._bytes = self._bytes, bytearray()
        return bytes(data)


class Line:
    """The host's port to an emulated Pico's UART. The board runs only while the host waits or computes."""

    def __init__(self, pico: Any, baud: int, seed: int = 0) -> None:
        self._pico, self._baud = pico, baud
        self._up, self._down = _Wire(2 * seed), _Wire(2 * seed + 1)
        self.now_s = 0.0
        self._worked_s = time.thread_time()
        pico.uart_baud, pico.speed, pico.turn_s = baud, 0, _TURN_S
        pico.uart_read, pico.uart_write = self._down.take, self._up.put

    def spoil(self, bit_error_rate: float) -> None:
        self._up.bit_error_rate = self._down.bit_error_rate = bit_error_rate

    def wait(self, seconds: float) -> None:
        self.now_s += seconds + time.thread_time() - self._worked_s
        if self._pico.now_s < self.now_s:
            self._pico.run_until(self.now_s)
        self._worked_s = time.thread_time()

    def read(self, size: int, /) -> bytes:
        self.wait(_READ_S)
        return self._up.take()

    def write(self, data: bytes, /) -> int:
        self.wait(0)
        self._down.put(data)
        return len(data)

    def close(self) -> None:
        pass

    def session(self) -> Session:
        return Session(Transport(self, self._baud, clock=lambda: self.now_s), self._time_ns)

    def pull(self, network: Network, watch_s: float | None = None) -> Visit:
        visit = Pull(self.session(), "uart", network, Reporter()).run(watch_s)
        if visit.errors:
            raise RuntimeError(visit.errors[0])
        return visit

    def _time_ns(self) -> int:
        return HOST_START_NS + round(self.now_s * 1e9)


@contextmanager
def _station(baud: int, signal: Any, seed: int = 0, is_whole: bool = False) -> Iterator[tuple[Any, Line, Network]]:
    """A whole station has a card, GPS and a coil."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        parts = {"gps": Gps(HOST_START_NS // 10**9), "card": new_card(folder)} if is_whole else {}
        pico = installed_pico(folder, {"uart_baud": baud, "coil": is_whole}, signal=signal, **parts)
        with add_geophones(pico) if is_whole else pico, Network(folder / "network", Reporter()) as network:
            yield pico, Line(pico, baud, seed), network


def payload_share(bit_error_rate: float, seed: int = 0, while_recording: bool = False, is_whole: bool = True) -> float:
    """The journal bytes of a record and its pulse, over what the line could carry from HELLO to FREE."""
    baud = 115_200
    with _station(baud, quiet_ground, seed, is_whole) as (pico, line, network):
        line.wait(30)
        line.pull(network)  # which brings the configuration, once in a board's life, and the first pulse
        pico.adc.signal = shaking(pico.now_s + 1, 3e6, decay_s=6)
        line.wait(98)
        if while_recording:
            pico.adc.signal = shaking(pico.now_s + 0.5, 3e6, decay_s=30)
            line.wait(5)
        line.spoil(bit_error_rate)
        with patch.object(Session, "waveform", autospec=True, side_effect=Session.waveform) as fetch:
            began_s, freed = line.now_s, line.pull(network).freed
        sizes = [call.args[1].waveform_bytes for call in fetch.call_args_list]
        if not freed or not all(sizes):
            raise RuntimeError("the record was not pulled")
        return float(sum(sizes) / (line.now_s - began_s) / (baud / 10))


def summary_delays_s(onsets_s: list[float]) -> list[float]:
    """From the last frame of each record to the commit of its summary, under `pull --every 5 --watch`."""
    shocks = [shaking(onset_s, 3e4) for onset_s in onsets_s]
    delays_s: dict[int, float] = {}

    def signal(times_s: Any) -> Any:
        return sum(shock(times_s) for shock in shocks) / len(shocks)

    with _station(9600, signal) as (_, line, network):
        add_record = network.store.add_record

        def timed(recorder: str, packed: bytes) -> Any:
            record, is_new = add_record(recorder, packed)
            line.wait(0)
            delays_s.setdefault(record.id, line.now_s - (record.end_ns - HOST_START_NS) / 1e9)
            return record, is_new

        with patch.object(network.store, "add_record", timed):
            watch_s = 0
            while line.now_s < onsets_s[-1] + 40 and len(delays_s) < len(onsets_s):
                watch_s = 0 if line.pull(network, watch_s).has_more else 5
                line.wait(BETWEEN_CALLS_S)
    if len(delays_s) != len(onsets_s):
        raise RuntimeError(f"{len(onsets_s)} shocks gave {len(delays_s)} records")
    return list(delays_s.values())


def figures() -> Iterator[Figure]:
    yield Figure("Efficiency of a 115,200 baud line without errors", 100 * payload_share(0), "%", least=85)
    yield Figure("Efficiency while the board records", 100 * payload_share(0, while_recording=True), "%", least=85)
    to_flash = payload_share(0, while_recording=True, is_whole=False)
    yield Figure("Efficiency while the board records to flash, whose erases stop the line", 100 * to_flash, "%")
    shares = [100 * payload_share(1e-4, seed) for seed in range(5)]
    yield Figure("Efficiency at a bit error rate of 1e-4, mean of 5 pulls", sum(shares) / len(shares), "%", least=60)
    yield Figure("Efficiency at a bit error rate of 1e-4, worst of the 5 pulls", min(shares), "%")
    # Some find the line idle, and those in quick succession find it full of waveform.
    onsets_s = [25 + 50.37 * n for n in range(6)] + [330 + 13.13 * n for n in range(14)]
    delay_s = max(summary_delays_s(onsets_s))
    yield Figure("Delay until a summary is stored at 9,600 baud, worst of 20 records", delay_s, "s", most=1)
