"""An SD card's SPI protocol, from chapter 7 of the SD Association's Physical Layer Simplified Specification."""

import os
from binascii import crc_hqx

from test_support.pico import PowerCut, require

_IDLE, _ILLEGAL = 1, 4


def crc7(data):
    remainder = int.from_bytes(data, "big") << 7
    while remainder.bit_length() > 7:
        remainder ^= 0x89 << remainder.bit_length() - 8
    return remainder


class SdCard:
    """Its sectors are the file at `path`. `kind` is "SDHC", "SDSC", or "version 1"."""

    def __init__(self, path, kind="SDHC"):
        self.path, self.kind = path, kind
        self.sectors = os.path.getsize(path) // 512
        self.is_fitted = True
        self.writes = 0
        self.cut_at_write = None  # the power fails half way through this one
        self.slow_writes = []  # seconds that the next ones take
        self.spoil_every = 0  # one read in so many has a bit flipped on the wire
        self.is_low_until_reset = False  # its output, as on some cards
        self._reads = 0
        self.power_up()

    def power_up(self):
        self._clocks = 0
        self._in_spi_mode = self._is_ready = self._checks_crc = self._is_app = self._asked_voltage = False
        self._wakings = 0
        self._command = self._out = self._block = b""
        self._writing = self._data = None
        self._busy_until_s = self._block_at_s = 0

    def exchange(self, data, selected, hertz, now_s):
        if not self.is_fitted:
            return b"\xff" * len(data)
        require(hertz <= (25e6 if self._is_ready else 400e3), f"the card was clocked at {hertz} Hz")
        if not selected:
            self._clocks += 8 * len(data)
            self._command = self._out = self._block = b""
            return b"\xff" * len(data)
        answer, is_low = b"", self._is_held_low()
        while len(answer) < len(data):
            answer += self._take(data[len(answer) :], now_s)
        return bytes(len(data)) if is_low else answer

    def _is_held_low(self):
        return self.is_low_until_reset and not self._in_spi_mode

    def foreseen(self):
        """Its next bytes, as far as they do not depend on what it is sent, or when."""
        if self._out or self._is_held_low():
            return self._out
        if self._data is not None:
            return b"\xff" * (514 - len(self._data))
        return b"\xff" * (-len(self._command) % 6)

    def _take(self, data, now_s):
        """Deals with one byte or more."""
        if self._out:
            answer, self._out = self._out[: len(data)], self._out[len(data) :]
            require(set(data[: len(answer)]) == {0xFF}, "DI must stay high while the card answers")
            return answer
        if self._data is not None:
            piece = data[: 514 - len(self._data)]
            self._data += piece
            if len(self._data) == 514:
                self._program(now_s)
            return b"\xff" * len(piece)
        if now_s < self._busy_until_s:
            require(data[0] == 0xFF, "the card was given a command while busy")
            return b"\0"
        if self._writing is not None:
            require(data[0] in (0xFF, 0xFE), "a write must begin with its token")
            self._data = b"" if data[0] == 0xFE else None
        elif self._command or data[0] != 0xFF:
            self._command += data[:1]
            if len(self._command) == 6:
                command, self._command = self._command, b""
                self._out = b"\xff" + self._obey(command, now_s)
        elif self._block and now_s >= self._block_at_s:
            self._out, self._block = self._block, b""
        return b"\xff"

    def _obey(self, command, now_s):
        index, argument = command[0] - 0x40, int.from_bytes(command[1:5], "big")
        require(0 <= index < 64, "a command starts with the bits 01")
        require(self._clocks >= 74, "the card needs 74 clocks before its first command")
        require(self._in_spi_mode or index == 0, "the first command must be CMD0")
        if self._checks_crc or index in (0, 8):
            require(command[5] == crc7(command[:5]) << 1 | 1, f"CMD{index} has a wrong CRC")
        is_app, self._is_app = self._is_app, index == 55
        if index == 0:
            self.power_up()
            self._clocks, self._in_spi_mode = 74, True
        elif index == 8:
            self._asked_voltage = True
            return bytes([_IDLE | _ILLEGAL]) if self.kind == "version 1" else b"\x01\0\0" + command[3:5]
        elif index == 59:
            self._checks_crc = bool(argument & 1)
        elif index == 41:
            require(is_app, "ACMD41 must follow CMD55")
            self._wakings += self.kind != "SDHC" or (self._asked_voltage and argument >> 30 == 1)
            self._is_ready = self._wakings > 3
        elif index == 58:
            top = self._is_ready * (0xC0 if self.kind == "SDHC" else 0x80)
            return bytes([not self._is_ready, top, 0xFF, 0x80, 0])
        elif index != 55:
            require(self._is_ready, f"CMD{index} came before the card was ready")
            return self._transfer(index, argument, now_s)
        return bytes([not self._is_ready])

    def _transfer(self, index, argument, now_s):
        if index == 13:
            return b"\0\0"
        if index == 16:
            require(argument == 512, "blocks are 512 bytes")
        elif index == 9:
            version_1 = 9 << 80 | self.sectors // 512 - 1 << 62 | 7 << 47
            csd = 1 << 126 | 9 << 80 | self.sectors // 1024 - 1 << 48 if self.kind == "SDHC" else version_1
            self._offer(csd.to_bytes(16, "big"), now_s)
        else:
            require(index in (17, 24), f"the card's model knows no CMD{index}")
            sector, odd = (argument, 0) if self.kind == "SDHC" else divmod(argument, 512)
            require(not odd and sector < self.sectors, f"the card has no address {argument}")
            if index == 24:
                self._writing = sector
            else:
                with open(self.path, "rb", buffering=0) as file:
                    self._offer(os.pread(file.fileno(), 512, 512 * sector), now_s)
        return b"\0"

    def _offer(self, data, now_s):
        self._reads += 1
        check = crc_hqx(data, 0).to_bytes(2, "big")
        if self.spoil_every and len(data) == 512 and self._reads % self.spoil_every == 0:
            data = bytes([data[0] ^ 1]) + data[1:]
        self._block, self._block_at_s = b"\xfe" + data + check, now_s + 300e-6

    def _program(self, now_s):
        sector, data = self._writing, self._data
        self._writing = self._data = None
        if self._checks_crc and crc_hqx(data, 0):
            self._out = b"\xeb"
            return
        self.writes += 1
        cut = self.writes == self.cut_at_write
        with open(self.path, "r+b", buffering=0) as file:
            os.pwrite(file.fileno(), data[:256] + b"\xff" * 256 if cut else data[:512], 512 * sector)
        if cut:
            raise PowerCut
        self._out = b"\xe5"
        self._busy_until_s = now_s + (self.slow_writes.pop(0) if self.slow_writes else 0.002)
