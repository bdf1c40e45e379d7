"""A Pico's parts, as the recorder sees them. pico_setup.py puts them together."""

import gc
import os
import time

from machine import ADC, Pin, freq

from recorder_firmware.drivers.sampler import BEAT_MS
from recorder_shared.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    from recorder_firmware.board import Link, Storage
    from recorder_firmware.clock import Clock
    from recorder_firmware.drivers.gps import Gps
    from recorder_firmware.drivers.sampler import Sampler
    from recorder_firmware.drivers.sd_card import SdCard
    from recorder_shared.card import CardRing

_REFERENCE_MV = const(3300)
_VBUS_PIN = const(24)


def random_number() -> int:
    return int.from_bytes(os.urandom(4), "little") >> 3


def has_usb_power() -> bool:
    return bool(Pin(_VBUS_PIN, Pin.IN).value())


def clock_mhz() -> int:
    return int(freq()) // 10**6


class Coil:
    def __init__(self, pin: Pin, sampler: "Sampler") -> None:
        self._pin = pin
        self._sampler = sampler

    def switch(self, on: bool) -> int:
        if not (on or self._pin.value()):
            return 0
        self._sampler.stop_timer()  # which could delay the edge
        self._sampler.await_frame()
        self._pin.value(on)
        undelivered = self._sampler.undelivered()
        self._sampler.start_timer()
        return undelivered


class PicoBoard:
    """A part that fails at boot is left out and named in `faults`, so that the records can still be pulled."""

    def __init__(self, serial: str, clock: "Clock", flash: "Storage", supply: "tuple[ADC, int]") -> None:
        self.serial = serial
        self.clock = clock
        self.storage = self.fixed_storage = flash
        self._supply_input, self._supply_ratio_milli = supply
        self.key: bytes | None = None
        self.build = ""
        self.on_trial = False
        self.faults: list[str] = []
        self.links: list[Link] = []
        self.sampler: Sampler | None = None
        self.gps: Gps | None = None
        self.coil: Coil | None = None
        self.relay: Callable[[bool], object] | None = None
        self.card: SdCard | None = None
        self.ring: CardRing | None = None
        self._ticks = time.ticks_ms()
        self._unsampled_ms = 0

    def begin(self) -> None:
        if self.card:
            self.card.watchdog = None
        if self.sampler:
            self.sampler.begin()

    def read_frames(self, block: "array[int]") -> int:
        sampler = self.sampler
        if not sampler:
            ticks = time.ticks_ms()
            self._unsampled_ms += time.ticks_diff(ticks, self._ticks)
            self._ticks = ticks
            return 0
        if sampler.gather() and self.gps:
            self.gps.poll(sampler.now_us(), sampler.edge_us)
        return sampler.read(block)

    def idle_ms(self) -> int:
        return self.sampler.ms_to_beat() if self.sampler else BEAT_MS

    def is_behind(self) -> bool:
        return self.sampler is not None and self.sampler.is_behind()

    def frame_ns(self, frames_ago: int) -> int:
        return 1000 * self.sampler.frame_us(frames_ago) if self.sampler else self.now_ns()

    def now_ns(self) -> int:
        return 1000 * self.sampler.now_us() if self.sampler else 1_000_000 * self._unsampled_ms

    def vitals(self) -> "dict[str, object]":
        gc.collect()
        sampler, gps = self.sampler, self.gps
        sensor_uv = ADC(ADC.CORE_TEMP).read_u16() * 1000 * _REFERENCE_MV >> 16
        return {
            "build": self.build,
            "trial": self.on_trial,
            "fault": ". ".join(self.faults),
            "storage": "card" if self.card else "flash",
            "supply_mv": (self._supply_input.read_u16() * _REFERENCE_MV >> 16) * self._supply_ratio_milli // 1000,
            "temperature_millic": 27_000 - (sensor_uv - 706_000) * 1000 // 1721,  # the RP2040 datasheet's line
            "gps": gps.state(sampler.now_us(), sampler.edge_us) if gps and sampler else None,
            "satellites": gps and gps.satellites,
            "overrun_ms": sampler and sampler.overrun,
            "damaged_ms": sampler and sampler.damaged,
            "clock_mhz": clock_mhz(),
            "free_heap_bytes": gc.mem_free(),
        }
