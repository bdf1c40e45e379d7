"""An RP2040 from one reset to the next. Each do_ method answers a call from on_board/."""

import json
import math

from test_support.pico import Reset, require
from test_support.pico.model.pio import AdcShortcut, Dma, Program, StateMachine

CALL_S = 20e-6
_UART_FIFO_BYTES = 32


class Chip:
    def __init__(self, bench, by_watchdog):
        self._bench = bench
        self._by_watchdog = by_watchdog
        self._names = {pin: name for name, pin in bench.wires.items()}
        self._levels = {}
        self._pulls = {}
        self._programs = []
        self.machines = {}
        self.shortcut = None
        self.dma = Dma()
        self.ctrl_c_interrupts = True
        self._boot_s = bench.now_s
        self._watchdog_s = self._bites_s = self.timer_s = math.inf
        self._spi_hertz = 0
        self._uart = None
        self._uart_in = b""
        self._uart_done_s = 0
        self.blocked_s = 0  # in waits for SPI, the card and flash

    def pass_time(self, seconds):
        self._bench.now_s += seconds
        if self._bench.now_s > min(self._bites_s, self.timer_s):
            raise Reset

    def stall(self, seconds):
        """With interrupts off, a UART keeps only what its FIFO holds."""
        self._uart_in += self._bench.uart_read()[:_UART_FIFO_BYTES]
        self.blocked_s += seconds
        self.pass_time(seconds)

    def ticks_ms(self):
        return int((self._bench.now_s - self._boot_s) * 1000 + self._bench.first_ticks_ms) % 2**30

    def catch_up(self):
        for number, machine in self.machines.items():
            machine.run(self._bench.now_s)
            self.dma.drain(number, machine.pushed, self._bench.now_s)

    def level(self, pin, now_s):
        name, bench = self._names.get(pin), self._bench
        if name == "adc_dout":
            return bench.adc.dout
        if name in ("gps_pps", "gps_nmea") and bench.gps:
            return bench.gps.pps(now_s) if name == "gps_pps" else bench.gps.line(now_s)
        if pin in bench.grounded:
            return 0
        require(pin in self._levels or self._pulls.get(pin), f"GP{pin} was read while it floats")
        return self._levels.get(pin, self._pulls.get(pin) == "up")

    def reaches(self, pin, level, now_s):
        name, bench = self._names.get(pin), self._bench
        if name == "adc_drdy":
            return bench.adc.drdy_reaches(level, now_s)
        if name == "gps_nmea" and bench.gps:
            return bench.gps.line_reaches(level, now_s)
        return now_s if level == (self._pulls.get(pin) == "up") else math.inf

    def drive(self, pin, level, now_s):
        was, self._levels[pin] = self._levels.get(pin), int(level)
        name, adc = self._names.get(pin), self._bench.adc
        if was == level or (was is None and not level):
            return
        require(name not in ("adc_dout", "adc_drdy", "gps_pps", "gps_nmea", "card_miso"), f"{name} is an input")
        if name == "adc_cs":
            (adc.deselect if level else adc.select)(now_s)
        elif name == "adc_sclk":
            adc.rise() if level else adc.fall(self.level(self._bench.wires["adc_din"], now_s))
        elif name == "coil":
            self.catch_up()
            self._bench.coil_switches.append(now_s)
            adc.forget_signal()

    def _wired(self, settings, **wanted):
        return all(self._names.get(settings[key]) == name for key, name in wanted.items())

    def do_pull(self, pin, pull):
        require(0 <= pin <= 29, f"there is no GP{pin}")
        self._pulls[pin] = (None, "up", "down")[pull]

    def do_drive(self, pin, level):
        self.drive(pin, level, self._bench.now_s)

    def do_level(self, pin):
        return self.level(pin, self._bench.now_s)

    def do_soft_spi(self, data):
        settings = json.loads(data)
        require((settings["polarity"], settings["phase"]) == (0, 1), "the ADC speaks SPI mode 1")
        self._reaches_adc = self._wired(settings, sck="adc_sclk", mosi="adc_din", miso="adc_dout")

    def do_soft_swap(self, data):
        self.pass_time(len(data) * 16e-6)
        selected = self._reaches_adc and self._levels.get(self._bench.wires["adc_cs"]) == 0
        return self._bench.adc.exchange(data) if selected else bytes(len(data))

    def do_spi(self, data):
        settings = json.loads(data)
        for key, place in (("miso", 0), ("sck", 2), ("mosi", 3)):
            require((settings[key] >> 3 & 1, settings[key] & 3) == (settings["id"], place), f"bad {key} pin")
        require((settings["polarity"], settings["phase"]) == (0, 0), "a card speaks SPI mode 0")
        self._reaches_card = self._wired(settings, sck="card_sck", mosi="card_mosi", miso="card_miso")
        self._miso = settings["miso"]

    def do_spi_rate(self, hertz):
        self._spi_hertz = hertz

    def do_spi_write(self, data):
        self._swap(data)

    def do_spi_read(self, count, byte):
        return self._swap(bytes([byte]) * count)

    def _swap(self, data):
        bench, seconds = self._bench, 8 * len(data) / self._spi_hertz
        self.blocked_s += seconds
        self.pass_time(seconds)
        if not (bench.card and self._reaches_card):
            return bytes([255 * self.level(self._miso, bench.now_s)]) * len(data)
        return bench.card.exchange(data, self._levels.get(bench.wires["card_cs"]) == 0, self._spi_hertz, bench.now_s)

    def do_uart(self, data):
        settings = self._uart = json.loads(data)
        for key, place in (("tx", 0), ("rx", 1)):
            pins = ((0, 12, 16, 28), (4, 8, 20, 24))[settings["id"]]
            require(settings[key] - place in pins, f"bad {key} pin")
        settings["is_heard"] = self._wired(settings, tx="uart_tx", rx="uart_rx")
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
        self.blocked_s += 0.001 * (milliseconds == 1)
        self.pass_time(milliseconds / 1000)
        self._bench.idle(milliseconds / 1000)

    def do_erase(self, block):
        self.stall(self._bench.flash.erase(block))

    def do_program(self, address, data):
        self.stall(self._bench.flash.program(address, data))

    def do_pio_new(self, data):
        self._programs.append(Program(json.loads(data)))
        return len(self._programs) - 1

    def do_pio_add(self, data):
        self._programs[-1].add(*json.loads(data))

    def do_machine(self, number, program, data):
        require(0 <= number < 8 and number not in self.machines, f"state machine {number} is not to be had")
        bench, wiring = self._bench, json.loads(data)
        machine = self.machines[number] = StateMachine(self._programs[program], wiring, self, bench.now_s)
        used = sum(len(each.program.steps) for other, each in self.machines.items() if other // 4 == number // 4)
        require(used <= 32, "a PIO holds 32 instructions")
        if self._names.get(wiring["in_base"]) == "adc_dout":
            steady_until = bench.gps.pps_steady_until if bench.gps else lambda now_s: now_s + 5
            self.shortcut = AdcShortcut(machine, bench.adc, steady_until)

    def do_put(self, number, value):
        self.machines[number].to_pull.append(value)

    def do_active(self, number, on):
        self.machines[number].is_active, self.machines[number].now_s = bool(on), self._bench.now_s

    def do_dma_claim(self):
        return self.dma.claim()

    def do_dma_buffer(self, index, size, data):
        self.dma.buffers[json.loads(data)] = index, size

    def do_dma_config(self, data):
        self.dma.configure(*json.loads(data))

    def do_dma_count(self, number):
        self.catch_up()
        return self.dma.channels[number]["left"]
