"""The real `pull` code talks to the UART of the simulated Pico, which runs the firmware on x86-64 MicroPython.
The line carries ten bits for each byte, and errors strike in both directions. Time is simulated. It includes the line,
the board's sleeps and flash writes, the port's 10 ms reads and the host's processor time. It includes neither the
board's processor time nor the host's disk.

The line's efficiency is the size of one record's waveform in the journal, divided by what the line could have carried
during the whole pull, from HELLO to FREE. A summary's delay runs from the record's last sample until the host has
stored the summary, under `pull --every 5 --watch`. Six of the records end while the line is idle, and 14 while it is
busy with waveforms.
"""

import random
import tempfile
import time
from collections import deque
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
from test_support.pico.stations import installed_pico, shaking
from tools.figures import Figure

_READ_S = 0.01  # the timeout of a real port
_BETWEEN_CALLS_S = 0.25  # the service's tick
_HOST_START_NS = 1_798_000_000 * 10**9


class _Wire:
    """One direction of a serial line: ten bits a byte, any of which may be flipped."""

    def __init__(self, baud: int, seed: int) -> None:
        self.bit_error_rate = 0.0
        self._byte_s = 10 / baud
        self._chance = random.Random(seed)
        self._bytes: deque[tuple[float, int]] = deque()
        self._free_s = 0.0

    def put(self, data: bytes, now_s: float) -> None:
        for byte in data:
            self._free_s = max(self._free_s, now_s) + self._byte_s
            if self._chance.random() < 10 * self.bit_error_rate:
                bit = self._chance.randrange(10)
                if bit >= 8:  # a start or stop bit, which loses the byte
                    continue
                byte ^= 1 << bit
            self._bytes.append((self._free_s, byte))

    def take(self, now_s: float) -> bytes:
        data = bytearray()
        while self._bytes and self._bytes[0][0] <= now_s:
            data.append(self._bytes.popleft()[1])
        return bytes(data)


class Line:
    """The host's port to a simulated Pico's UART. The board runs only while the host waits or computes."""

    def __init__(self, pico: Any, baud: int, seed: int = 0) -> None:
        self._pico, self._baud = pico, baud
        self._up, self._down = _Wire(baud, 2 * seed), _Wire(baud, 2 * seed + 1)
        self.now_s = 0.0
        self._worked_s = time.thread_time()
        pico.uart_baud, pico.speed = baud, 0
        pico.uart_read = lambda: self._down.take(pico.now_s)
        pico.uart_write = lambda data: self._up.put(data, pico.now_s)

    def spoil(self, bit_error_rate: float) -> None:
        self._up.bit_error_rate = self._down.bit_error_rate = bit_error_rate

    def wait(self, seconds: float) -> None:
        self.now_s += seconds + time.thread_time() - self._worked_s
        if self._pico.now_s < self.now_s:
            self._pico.run_until(self.now_s)
        self._worked_s = time.thread_time()

    def read(self, size: int, /) -> bytes:
        self.wait(_READ_S)
        return self._up.take(self.now_s)

    def write(self, data: bytes, /) -> int:
        self.wait(0)
        self._down.put(data, self.now_s)
        return len(data)

    def close(self) -> None:
        pass

    def pull(self, network: Network, watch_s: float | None = None) -> Visit:
        session = Session(Transport(self, self._baud, clock=lambda: self.now_s), self._time_ns)
        visit = Pull(session, "uart", network, Reporter()).run(watch_s)
        if visit.errors:
            raise RuntimeError(visit.errors[0])
        return visit

    def _time_ns(self) -> int:
        return _HOST_START_NS + round(self.now_s * 1e9)


@contextmanager
def _station(baud: int, signal: Any, seed: int = 0) -> Iterator[tuple[Any, Line, Network]]:
    with (
        tempfile.TemporaryDirectory() as scratch,
        installed_pico(Path(scratch), {"uart_baud": baud}, runtime="micropython", signal=signal) as pico,
        Network(Path(scratch, "network"), Reporter()) as network,
    ):
        yield pico, Line(pico, baud, seed), network


def payload_share(bit_error_rate: float, seed: int = 0, decay_s: float = 6) -> float:
    """One record's journal bytes, over what the line could carry from HELLO to FREE."""
    baud = 115_200
    with _station(baud, shaking(14, 3e6, decay_s), seed) as (_, line, network):
        line.pull(network)  # which brings the configuration, once in a board's life
        line.wait(20 + 13 * decay_s)
        line.spoil(bit_error_rate)
        with patch.object(Session, "waveform", autospec=True, side_effect=Session.waveform) as fetch:
            began_s, freed = line.now_s, line.pull(network).freed
        sizes = [call.args[1].waveform_bytes for call in fetch.call_args_list]
        if freed != 1 or not all(sizes):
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
            delays_s.setdefault(record.id, line.now_s - (record.end_ns - _HOST_START_NS) / 1e9)
            return record, is_new

        with patch.object(network.store, "add_record", timed):
            watch_s = 0
            while line.now_s < onsets_s[-1] + 40 and len(delays_s) < len(onsets_s):
                watch_s = 0 if line.pull(network, watch_s).has_more else 5
                line.wait(_BETWEEN_CALLS_S)
    if len(delays_s) != len(onsets_s):
        raise RuntimeError(f"{len(onsets_s)} shocks gave {len(delays_s)} records")
    return list(delays_s.values())


def figures() -> Iterator[Figure]:
    yield Figure("Efficiency of a 115,200 baud line without errors", 100 * payload_share(0), "%", least=85)
    worst = min(payload_share(1e-4, seed) for seed in range(3))
    yield Figure("Efficiency at a bit error rate of 1e-4, worst of 3 pulls", 100 * worst, "%", least=60)
    shares = [payload_share(1e-4, seed) for seed in range(3, 12)]
    mean = sum(shares) / len(shares)
    yield Figure("Efficiency at a bit error rate of 1e-4, mean of 9 further pulls", 100 * mean, "%", least=60)
    yield Figure("Efficiency at a bit error rate of 1e-4, worst of the 9 further pulls", 100 * min(shares), "%")
    # Some find the line idle, and those in quick succession find it full of waveform.
    onsets_s = [25 + 50.37 * n for n in range(6)] + [330 + 13.13 * n for n in range(14)]
    delay_s = max(summary_delays_s(onsets_s))
    yield Figure("Delay until a summary is stored at 9,600 baud, worst of 20 records", delay_s, "s", most=1)
