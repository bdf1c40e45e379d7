"""TI's ADS131M04 (SBAS890) by whole frames: its registers, its filter and its timing. converter.js adds its pins."""

import math
from binascii import crc_hqx

import numpy as np

from test_support.pico import require

_AT_RESET = {0: 0x2403, 1: 0x0500, 2: 0x0510, 3: 0x0F0E, 4: 0x0000}
_RESET_FLAG = 0x0400
_MODULATOR_HZ = 4_096_000
_SINC3_S = 1024 / _MODULATOR_HZ
_BLOCK = 250


class Ads131m04:
    """`signal(t)` gives counts at gain 1, a row for each true time in seconds and a column a channel."""

    def __init__(self, signal, fast_ppm=0):
        self.signal = signal
        self.fast_ppm = fast_ppm
        self.identity = _AT_RESET[0]
        self.is_fitted = True
        self.stops_at_s = math.inf  # its clock
        self.spoiled_s = (0, 0)  # between these times a bit of each frame flips on the wire
        self.power_up(0)

    def power_up(self, now_s):
        self.registers = dict(_AT_RESET)
        self._answer = 0xFF24
        self._awake_s = now_s + 5e-6
        self._restart(now_s)

    def _restart(self, now_s):
        self._osr = (128, 256, 512, 1024, 2048, 4096, 8192, 16384)[self.registers[3] >> 2 & 7]
        self.period_s = self._osr / _MODULATOR_HZ / (1 + self.fast_ppm * 1e-6)
        self._first_s = now_s + self.period_s + 3 * _SINC3_S
        self.forget_signal()

    def forget_signal(self):
        self._block = (-1, b"")

    def ready_s(self, conversion):
        return self._first_s + conversion * self.period_s

    def finished(self, now_s):
        return max(math.floor((min(now_s, self.stops_at_s) - self._first_s) / self.period_s + 1e-6) + 1, 0)

    def _samples(self, conversion):
        block = conversion // _BLOCK
        if block != self._block[0]:
            # A sinc3 of 1024, as two points with its delay and spread, and then a plain mean of its results.
            ready_s = self.ready_s(block * _BLOCK + np.arange(_BLOCK))
            means = max(self._osr // 1024, 1)
            times_s = (ready_s[:, None] - (1 + np.arange(means + 1)) * _SINC3_S).ravel()
            points = self.signal(times_s).reshape(_BLOCK, means + 1, -1)
            given = (points[:, 1:] + points[:, :-1]).mean(axis=1) / 2
            counts = np.zeros((_BLOCK, 4))
            counts[:, : given.shape[1]] = given
            counts *= [1 << (self.registers[4] >> 4 * channel & 7) for channel in range(4)]
            words = np.clip(np.rint(counts), -(2**23), 2**23 - 1).astype(">i4")
            self._block = block, words.view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()
        return self._block[1][conversion % _BLOCK * 12 :][:12]

    def frame(self, conversion):
        status = self.registers[2] & 0x0700 | 0x000F
        data = (status if self._answer is None else self._answer).to_bytes(2, "big") + b"\0" + self._samples(conversion)
        data += crc_hqx(data, 0xFFFF).to_bytes(2, "big") + b"\0"
        if self.spoiled_s[0] <= self.ready_s(conversion) < self.spoiled_s[1]:
            return data[:3] + bytes([data[3] ^ 0x40]) + data[4:]
        return data

    def frames(self, first, count):
        """What it would send for these conversions, if it is given no command."""
        if not self.is_fitted:
            return bytes(18)
        return b"".join(map(self.frame, range(first, first + (count if self._answer is None else 1))))

    def obey(self, frame, now_s):
        require(now_s >= self._awake_s, "the ADC was addressed within 5 microseconds of a reset")
        command, value = int.from_bytes(frame[:2]), int.from_bytes(frame[3:5])
        address = command >> 7 & 0x3F
        self._answer = None
        if command == 0x0011:
            self.power_up(now_s)
        elif command & 0xE07F == 0xA000 and address in self.registers:
            self._answer = self.identity if address == 0 else self.registers[address]
        elif command & 0xE07F == 0x6000 and address in (2, 3, 4):
            self._write(address, value, now_s)
            self._answer = 0x4000 | address << 7
        else:
            require(command == 0, f"the ADC's model knows no command {command:04x}")

    def _write(self, address, value, now_s):
        require(address != 2 or value & ~_RESET_FLAG == 0x0110, f"MODE {value:04x} changes the frame or DRDY")
        require(address != 3 or value & 0xFFE3 == 0x0F02, f"CLOCK {value:04x} is not four channels at 8.192 MHz")
        require(address != 4 or not value & 0x8888, f"GAIN1 {value:04x} sets reserved bits")
        self.registers[address] = value
        if address == 3:
            self._restart(now_s)
        self.forget_signal()
