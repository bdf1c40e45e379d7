"""A Pico's USB serial port, which goes away at each reset and comes back as another device."""

import os
import select
import threading
import tty
from contextlib import suppress

from test_support.pico.usb_name import NamedPort


class UsbPort(NamedPort):
    """Two PTYs back to back, since MicroPython's REPL flushes its own. What the host does not read is lost."""

    def __init__(self, link, on_input):
        self._on_input = on_input
        self._board_side, self.board_end = os.openpty()
        self._host_side, self._host_end = os.openpty()
        self._stop, self._stopper = os.pipe()
        for end in (self.board_end, self._host_end):
            tty.setraw(end)
        for side in (self._board_side, self._host_side):
            os.set_blocking(side, False)
        super().__init__(link, os.ttyname(self._host_end))
        self.output = b""  # the last of it, for when a test fails
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._thread.start()

    def close(self):
        super().close()
        os.write(self._stopper, b"!")
        self._thread.join()
        for each in (self._board_side, self.board_end, self._host_side, self._host_end, self._stop, self._stopper):
            os.close(each)

    def _carry(self):
        waiting = b""
        while True:
            sources = [self._stop, self._board_side, self._host_side]
            ready, free, _ = select.select(sources, [self._board_side] if waiting else [], [])
            if self._board_side in ready:
                with suppress(BlockingIOError):
                    data = os.read(self._board_side, 4096)
                    self.output = (self.output + data)[-2000:]
                    os.write(self._host_side, data)
            elif self._stop in ready:
                return
            with suppress(BlockingIOError):
                if self._host_side in ready:
                    waiting += os.read(self._host_side, 4096)
                    self._on_input(waiting)
                if free:
                    waiting = waiting[os.write(self._board_side, waiting) :]
