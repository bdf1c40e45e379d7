"""The `hardware` table of a Pico's configuration, checked by the same code on both sides."""

from recorder_shared.config import ConfigError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

ADC_RATE_HZ = 1000
RATES_HZ = (100, 200, 250, 500)
GAINS = (1, 2, 4, 8, 16, 32, 64, 128)
GPS_BAUDS = (0, 4800, 9600, 19200, 38400)  # 0: none is fitted
UART_BAUDS = (0, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200)
CLOCK_STEP_MHZ = 8  # a multiple of the 4 MHz at which PIO reads the converter
MOST_CLOCK_MHZ = 120
LEAST_CLOCK_MHZ = {100: 40, 200: 40, 250: 48, 500: 72}  # by rate; docs/internals/speed.md has the trial
LEAST_USB_CLOCK_MHZ = 56  # a tenth above USB's own 48 MHz: errata RP2040-E16 and RP2350-E12

# name: (default, the GPIOs that can do it)
_ANY = tuple(range(22)) + (26, 27, 28)  # 22 is the loader's, and the Pico keeps 23 to 25 and 29 for itself
PINS: "dict[str, tuple[int, tuple[int, ...]]]" = {
    "uart_tx": (0, (0, 4, 8, 12, 16, 20, 28)),
    "uart_rx": (1, (1, 5, 9, 13, 17, 21)),
    "adc_sclk": (2, _ANY),
    "adc_din": (3, _ANY),
    "adc_dout": (4, _ANY),
    "adc_cs": (5, _ANY),
    "adc_drdy": (6, _ANY),
    "gps_pps": (8, _ANY),
    "gps_nmea": (9, _ANY),
    "card_sck": (10, (2, 6, 10, 14, 18, 26)),
    "card_mosi": (11, (3, 7, 11, 15, 19, 27)),
    "card_miso": (12, (0, 4, 8, 12, 16, 20, 28)),
    "card_cs": (13, _ANY),
    "coil": (15, _ANY),
    "supply": (26, (26, 27, 28)),
}

ALARM_PIN = 14  # by default. It is apart from the others, since firmware of release 0.1.0 refuses a pin that it lacks.


def uart_id(pin: int) -> int:
    return (pin + 4) >> 3 & 1


def check_pins(pins: object) -> None:
    if not isinstance(pins, dict) or set(pins) != set(PINS):
        raise ConfigError("the pins must be " + ", ".join(sorted(PINS)))
    users: dict[int, str] = {}
    for name in sorted(PINS):
        pin = _one_of(pins, name, PINS[name][1])
        if pin in users:
            raise ConfigError(f"{users[pin]} and {name} are both on GP{pin}")
        users[pin] = name
    if len({pins[name] >> 3 & 1 for name in ("card_sck", "card_mosi", "card_miso")}) > 1:
        raise ConfigError("card_sck, card_mosi and card_miso must belong to one SPI")
    if uart_id(pins["uart_tx"]) != uart_id(pins["uart_rx"]):
        raise ConfigError("uart_tx and uart_rx must belong to one UART")


def check(table: "Any", rate_microhz: int) -> None:
    if not isinstance(table, dict):
        raise ConfigError("the configuration describes no hardware")
    if rate_microhz not in [rate * 10**6 for rate in RATES_HZ]:
        raise ConfigError("rate_hz must be one of " + ", ".join(map(str, RATES_HZ)))
    _one_of(table, "gain", GAINS)
    _one_of(table, "gps_baud", GPS_BAUDS)
    _one_of(table, "uart_baud", UART_BAUDS)
    if not isinstance(table.get("card"), bool):
        raise ConfigError("card must be true or false")
    ratio = table.get("supply_ratio_milli")
    if not (isinstance(ratio, int) and 0 <= ratio <= 100_000):
        raise ConfigError("supply_ratio must be from 0 to 100")
    check_pins(table.get("pins"))
    if "alarm_pin" in table:
        pin = _one_of(table, "alarm_pin", _ANY)
        for name in table["pins"]:
            if table["pins"][name] == pin:
                raise ConfigError(f"{name} and alarm are both on GP{pin}")
    if "clock_mhz" in table:
        _check_clock(table, rate_microhz // 10**6)
    factor = ADC_RATE_HZ * 10**6 // rate_microhz
    _check_filters([table.get("taps_q18")], "taps_q18", factor)
    if "stages_q18" in table:
        if not (isinstance(table["stages_q18"], list) and len(table["stages_q18"]) == 2 and factor % 2 == 0):
            raise ConfigError("stages_q18 must list two filters, of which the second halves the rate")
        _check_filters(table["stages_q18"], "stages_q18", factor)


def _check_clock(table: "dict[str, Any]", rate_hz: int) -> None:
    clocks_mhz = tuple(range(LEAST_CLOCK_MHZ[rate_hz], MOST_CLOCK_MHZ + 1, CLOCK_STEP_MHZ))
    _one_of(table, "clock_mhz", clocks_mhz, f" when rate_hz is {rate_hz}")
    if not table["card"]:
        raise ConfigError("clock_mhz needs a card, since recording to flash leaves too little time to spare")


def _check_filters(filters: "list[Any]", name: str, factor: int) -> None:
    delay, spacing = 0, 1  # in frames of the converter
    for taps in filters:
        if not (isinstance(taps, list) and factor < len(taps) <= 200 and all(isinstance(tap, int) for tap in taps)):
            raise ConfigError(f"{name} must list half of each decimation filter")
        # The bound keeps the kernel's sums within 31 bits.
        if sum(taps) != 1 << 17 or sum(map(abs, taps)) > 250_000:
            raise ConfigError(f"{name} must have a gain of 1")
        delay += (len(taps) - 1) * spacing
        spacing = factor // 2
    if delay % factor:
        raise ConfigError(f"{name} must have a delay of whole samples")


def _one_of(table: "dict[str, Any]", name: str, choices: "tuple[int, ...]", condition: str = "") -> int:
    value = table.get(name)
    if isinstance(value, bool) or not isinstance(value, int) or value not in choices:
        raise ConfigError(f"{name} is {value}, but must be one of " + ", ".join(map(str, choices)) + condition)
    return value
