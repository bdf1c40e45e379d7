"""Runs on MicroPython, as the rp2 port's `machine`."""

from wire import call, describe

PWRON_RESET, WDT_RESET = 1, 3
_timer_ms = 0


def freq():
    return 125_000_000


class Pin:
    IN, OUT, PULL_UP, PULL_DOWN = 0, 1, 1, 2

    def __init__(self, number, mode=None, pull=0, *, value=0):
        self.number = number
        if mode is not None:
            call("pull", number, pull)
        if mode == Pin.OUT:
            self.value(value)

    def value(self, level=None):
        return call("level", self.number) if level is None else call("drive", self.number, bool(level))


def _numbers(pins, **settings):
    for name, pin in pins.items():
        settings[name] = pin.number
    return settings


class SoftSPI:
    """To the converter."""

    def __init__(self, baudrate, **_settings):
        pass

    def write_readinto(self, data, into):
        call("adc_swap", 0, 0, data, into)


class SPI:
    """To the card."""

    def __init__(self, _number, baudrate, **_settings):
        self.init(baudrate=baudrate)

    def init(self, *, baudrate):
        call("spi_rate", baudrate)

    def write(self, data):
        call("spi_write", 0, 0, data)

    def readinto(self, into, write=0):
        call("spi_read", len(into), write, b"", into)

    def read(self, count, write=0):
        data = bytearray(count)
        self.readinto(data, write)
        return bytes(data)


class UART:
    def __init__(self, number, baudrate, *, txbuf=256, rxbuf=256, timeout=0, **pins):
        describe("uart", _numbers(pins, id=number, baud=baudrate, txbuf=txbuf, rxbuf=rxbuf))

    def any(self):
        return call("uart_any")

    def read(self, count):
        data = bytearray(count)
        call("uart_read", count, 0, b"", data)
        return bytes(data)

    def txdone(self):
        return bool(call("uart_done"))

    def write(self, data):
        call("uart_write", 0, 0, data)
        return len(data)


class ADC:
    CORE_TEMP = 4

    def __init__(self, source):
        self._source = source if isinstance(source, int) else source.number

    def read_u16(self):
        return call("analogue", self._source)


class WDT:
    def __init__(self, *, timeout):
        call("watchdog", timeout)

    def feed(self):
        call("feed")


class Timer:
    """A periodic one never fires. One that fires once must reset the board, and its callback is tried to see that."""

    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, number, *, mode=PERIODIC, period=0, callback=None):
        global _timer_ms
        if mode == Timer.ONE_SHOT:
            _timer_ms = period
            callback(self)
            _timer_ms = 0

    def init(self, *, mode, period, callback):
        pass

    def deinit(self):
        pass


class _UsbRegisters:
    """The host is always awake, and has always taken the last packet."""

    frame_number = 0

    def __getitem__(self, address):
        self.frame_number = (self.frame_number + 1) % 1024
        return self.frame_number


mem32 = _UsbRegisters()


def reset():
    call("reset_in" if _timer_ms else "reset", _timer_ms)


def reset_cause():
    return call("cause")


def unique_id():
    data = bytearray(8)
    call("unique_id", 0, 0, b"", data)
    return bytes(data)
