"""Counts the instructions that 32-bit Arm MicroPython executes, exactly and very slowly, from QEMU's log."""

import fcntl
import os
import re
import threading
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from recorder_sync.recorders.virtual.runtime import find_interpreter

_PIPE_BYTES = 1 << 20


class InstructionCounter:
    """In the log, each block of instructions is listed once, and then named whenever it runs."""

    def __init__(self, log: Path) -> None:
        os.mkfifo(log)
        settings = "QEMU_LOG=in_asm,exec,nochain", f"QEMU_LOG_FILENAME={log}"
        self.launcher = ["env", *settings, find_interpreter("micropython-arm")]
        self._instructions: dict[int, int] = {}  # of the block at each address
        self._runs: Counter[bytes] | None = None
        threading.Thread(target=self._read, args=(log,), daemon=True).start()

    def _read(self, log: Path) -> None:
        rest = b""
        with open(log, "rb", buffering=0) as file:
            fcntl.fcntl(file, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
            while data := file.read(_PIPE_BYTES):
                text, mark, rest = (rest + data).rpartition(b"\nTrace")
                rest = mark + rest
                for listing in re.findall(rb"IN: .*\n((?:0x.*\n)+)", text) if b"IN: " in text else ():
                    self._instructions[int(listing[:10], 16)] = listing.count(b"\n")
                if (runs := self._runs) is not None:
                    runs.update(re.findall(rb"\[\w{8}/(\w+)/", text))
                if len(data) < _PIPE_BYTES // 2:
                    time.sleep(0.002)  # being woken for each line would double the time

    def during(self, work: Callable[[], object], pid: int) -> tuple[int, int]:
        """The instructions of the kernels, which lie in memory that is no file's, and all others."""
        time.sleep(0.2)  # for the pipe to empty
        runs = self._runs = Counter()
        work()
        time.sleep(0.2)
        self._runs = None
        maps = [line.split() for line in Path(f"/proc/{pid}/maps").read_text().splitlines()]
        kernels = [range(*(int(end, 16) for end in each[0].split("-"))) for each in maps if each[4] == "0"]
        counts = [0, 0]
        for name, count in list(runs.items()):
            address = int(name, 16)
            counts[not any(address in span for span in kernels)] += count * self._instructions[address]
        return counts[0], counts[1]
