"""A serial line in simulated time, with all that goes wrong on one."""

from collections import deque
from dataclasses import dataclass

from recorder_sync.base.progress import Reporter
from recorder_sync.recorders.link.pull import Pull
from recorder_sync.recorders.link.session import Session
from recorder_sync.recorders.link.transport import Transport
from test_support.bench import KEY

_TICK_S = 0.01  # the host's wait in one read
_UART_BYTES = 256
_CHATTER = b"\xff\0ets Jun  8 2016 rst:0x1\r\nMicroPython v1.29.0; Raspberry Pi Pico with RP2040\r\n>>> "


@dataclass(frozen=True)
class Weather:
    """The rates are for each bit or byte, and the rest are mean numbers of bytes from one mishap to the next."""

    bit_error_rate: float = 0
    slip_rate: float = 0  # a byte is dropped or repeated
    stall_bytes: int = 0  # nothing moves for up to 15 s
    disconnect_bytes: int = 0
    chatter_bytes: int = 0
    radio_delay_s: float = 0  # each way; and if both ends talk at once, neither is heard


class Line:
    """The host's port. `on_read` is called whenever the host waits."""

    def __init__(self, board, link, baud, weather, chance, on_read=None):
        self._board, self._link, self._baud, self._weather, self._chance = board, link, baud, weather, chance
        self._on_read = on_read
        self.now_s = self._stalled_until_s = self._host_talks_until_s = self._board_talks_until_s = 0.0
        self._to_host, self._to_board = deque(), deque()  # when each piece arrives, and the piece
        self._is_cut = False

    def pull(self, network, key=KEY):
        self._is_cut = False
        transport = Transport(self, self._baud, clock=lambda: self.now_s)
        return Pull(Session(transport, self._board.host_time_ns), "bench://", network, Reporter(), key).run()

    def write(self, data):
        self._host_talks_until_s = max(self._host_talks_until_s, self.now_s) + 10 * len(data) / self._baud
        if not (self._weather.radio_delay_s and self._board_talks_until_s > self.now_s):
            self._send(self._to_board, data, self._host_talks_until_s)

    def read(self, size):
        if self._on_read:
            self._on_read()
        if self._is_cut:
            self._to_host.clear()
            raise OSError("unplugged")
        self.now_s += _TICK_S
        self._link.inbound += self._arrived(self._to_board)
        self._board_talks_until_s = max(self._board_talks_until_s, self.now_s - _TICK_S)
        while self._board_talks_until_s < self.now_s:
            while len(self._link.outbound) < _UART_BYTES and self._board_works():
                pass
            count = max(round(self._baud / 10 * _TICK_S), 1)
            data, self._link.outbound = self._link.outbound[:count], self._link.outbound[count:]
            if not data:
                break
            collides = self._weather.radio_delay_s and self._host_talks_until_s > self._board_talks_until_s
            self._board_talks_until_s += 10 * len(data) / self._baud
            if not collides:
                self._send(self._to_host, data, self._board_talks_until_s)
        return self._arrived(self._to_host)

    def _board_works(self):
        server = self._board.recorder.server
        return (self._link.inbound or server.is_answering()) and server.serve()

    def _arrived(self, queue):
        data = b""
        while queue and max(queue[0][0], self._stalled_until_s) <= self.now_s:
            data += queue.popleft()[1]
        return data

    def _send(self, queue, data, sent_s):
        weather, chance = self._weather, self._chance

        def befalls(every_bytes):
            return every_bytes and chance.random() < len(data) / every_bytes

        if befalls(weather.stall_bytes):
            self._stalled_until_s = self.now_s + chance.uniform(0, 15)
        self._is_cut |= bool(befalls(weather.disconnect_bytes))
        spoilt = bytearray(data)
        for bit in self._hits(8 * len(spoilt), weather.bit_error_rate):
            spoilt[bit // 8] ^= 1 << bit % 8
        for at in reversed(self._hits(len(spoilt), weather.slip_rate)):
            spoilt[at : at + 1] *= chance.choice([0, 2])
        if befalls(weather.chatter_bytes):
            at = chance.randrange(len(spoilt) + 1)
            spoilt[at:at] = _CHATTER
        queue.append((sent_s + weather.radio_delay_s, bytes(spoilt)))

    def _hits(self, count, rate):
        hits, at = [], -1
        while rate and (at := at + 1 + int(self._chance.expovariate(rate))) < count:
            hits.append(at)
        return hits
