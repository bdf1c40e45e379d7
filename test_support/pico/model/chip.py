"""An RP2040 from one reset to the next. Each do_ method answers a call from on_board/."""

import json
import math

from test_support.pico import Reset, require
from test_support.pico.model.ring import Ring

CALL_S = 20e-6
_UART_FIFO_BYTES = 32


class Chip:
    def __init__(self, bench, by_watchdog):
        self._bench = bench
        self._by_watchdog = by_watchdog
        self._names = {pin: name for name, pin in bench.wires.items()}
        self._levels = {}
        self._pulls = {}
        self._ring = None
        self.ring_writes = []  # that the board has yet to be told of
        self.ctrl_c_interrupts = True
        self._boot_s = bench.now_s
        self._watchdog_s = self._bites_s = self.timer_s = math.inf
        self._spi_hertz = 0
        self._uart = None
        self._uart_in = b""
        self._uart_done_s = 0

    def pass_time(self, seconds):
        self._bench.now_s += seconds
        if self._bench.now_s > min(self._bites_s, self.timer_s):
            raise Reset

    def stall(self, seconds):
        """With interrupts off, a UART keeps only what its FIFO holds."""
        self._uart_in += self._bench.uart_read()[:_UART_FIFO_BYTES]
        self.pass_time(seconds)

    def ticks_ms(self):
        return int((self._bench.now_s - self._boot_s) * 1000 + self._bench.first_ticks_ms) % 2**30

    def do_pull(self, pin, pull):
        require(0 <= pin <= 29, f"there is no GP{pin}")
        self._pulls[pin] = (None, "up", "down")[pull]

    def do_drive(self, pin, level):
        self._levels[pin] = level

    def do_level(self, pin):
        return pin not in self._bench.grounded and self._levels.get(pin, self._pulls.get(pin) == "up")

    def do_adc_swap(self, data):
        adc, now_s = self._bench.adc, self._bench.now_s
        if self._levels.get(self._bench.wires["adc_cs"]) != 0:  # it has not been selected
            return bytes(len(data))
        answer = adc.frames(adc.finished(now_s), 1)
        adc.obey(data, now_s)
        self.pass_time(len(data) * 16e-6)
        return answer

    def do_start_ring(self, size_bytes):
        self._ring = Ring(self._bench.adc, size_bytes, self._bench.now_s)

    def do_ring_left(self):
        self.ring_writes += self._ring.catch_up(self._bench.now_s)
        return self._ring.words_left()

    def do_spi_rate(self, hertz):
        self._spi_hertz = hertz

    def do_spi_write(self, data):
        self._swap(data)

    def do_spi_read(self, count, byte):
        return self._swap(bytes([byte]) * count)

    def _swap(self, data):
        bench, seconds = self._bench, 8 * len(data) / self._spi_hertz
        self.pass_time(seconds)
        if not bench.card:
            return b"\xff" * len(data)
        return bench.card.exchange(data, self._levels.get(bench.wires["card_cs"]) == 0, self._spi_hertz, bench.now_s)

    def do_uart(self, data):
        settings = self._uart = json.loads(data)
        settings["is_heard"] = [self._names.get(settings[key]) for key in ("tx", "rx")] == ["uart_tx", "uart_rx"]
        self._bench.uart_read()

    def _uart_is_heard(self):
        return self._uart["is_heard"] and self._uart["baud"] == self._bench.uart_baud

    def do_uart_any(self):
        self._uart_in = (self._uart_in + self._bench.uart_read())[: self._uart["rxbuf"] * self._uart_is_heard()]
        return len(self._uart_in)

    def do_uart_read(self, count):
        data, self._uart_in = self._uart_in[:count], self._uart_in[count:]
        return data

    def do_uart_done(self):
        return self._bench.now_s >= self._uart_done_s

    def do_uart_write(self, data):
        now_s, byte_s = self._bench.now_s, 10 / self._uart["baud"]
        self._uart_done_s = max(self._uart_done_s, now_s) + len(data) * byte_s
        fits_s = (self._uart["txbuf"] + _UART_FIFO_BYTES) * byte_s
        require(self._uart_done_s - now_s <= fits_s + 0.001, "the UART's write would have had to wait")
        if self._uart_is_heard():
            self._bench.uart_write(data)

    def do_analogue(self, channel):
        require(channel in (4, 26, 27, 28, 29), f"{channel} is no analogue input")
        code = self._bench.analogue_code(channel)
        return code << 4 | code >> 8

    def do_watchdog(self, timeout_ms):
        require(timeout_ms <= 8388, "the watchdog's timeout is at most 8388 ms")
        self._bench.enumerate_usb()  # which takes longer than the loader does
        self._watchdog_s = timeout_ms / 1000
        self.do_feed()

    def do_feed(self):
        self._bites_s = self._bench.now_s + self._watchdog_s

    def do_reset_in(self, period_ms):
        self.timer_s = self._bench.now_s + period_ms / 1000

    def do_reset(self):
        raise Reset

    def do_cause(self):
        return 3 if self._by_watchdog else 1

    def do_unique_id(self):
        return bytes.fromhex(self._bench.serial)

    def do_kbd_intr(self, character):
        self.ctrl_c_interrupts &= character != -1

    def do_sleep(self, milliseconds):
        self.pass_time(milliseconds / 1000)
        self._bench.idle(milliseconds / 1000)

    def do_erase(self, block):
        self.stall(self._bench.flash.erase(block))

    def do_program(self, address, data):
        self.stall(self._bench.flash.program(address, data))
