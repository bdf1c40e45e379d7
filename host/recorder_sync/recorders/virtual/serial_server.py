"""A serial server on the loopback address, which stands in for a virtual recorder's wire."""

import os
import select
import socket
import threading
from contextlib import suppress

from recorder_sync.base.errors import RecorderSyncError

_LOOPBACK = "127.0.0.1"


class SerialServer:
    """Passes bytes between one board and one host at a time. As on a real line, what nobody hears is lost."""

    def __init__(self, port: int = 0) -> None:
        try:
            self._for_hosts = socket.create_server((_LOOPBACK, port))
        except OSError as error:
            raise RecorderSyncError(f"cannot listen on port {port}: {os.strerror(error.errno or 0)}") from None
        self._for_board = socket.create_server((_LOOPBACK, 0))
        self.url = f"socket://{_LOOPBACK}:{self._for_hosts.getsockname()[1]}"
        self.board_port: int = self._for_board.getsockname()[1]
        self._ends: dict[socket.socket, socket.socket] = {}  # by the listener that accepted it
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        for each in (self._for_hosts, self._for_board, *self._ends.values()):
            each.close()

    def _serve(self) -> None:
        while not self._closing.is_set():
            # A host waits in the backlog until the board is there and the line is free.
            watched = [self._ends.get(self._for_board, self._for_board)]
            if self._for_board in self._ends:
                watched.append(self._ends.get(self._for_hosts, self._for_hosts))
            for ready in select.select(watched, [], [], 0.05)[0]:
                if ready in (self._for_board, self._for_hosts):
                    with suppress(OSError):
                        end = self._ends[ready] = ready.accept()[0]
                        end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        end.settimeout(1)
                else:
                    self._forward(ready)

    def _forward(self, source: socket.socket) -> None:
        try:
            data = source.recv(65536)
        except OSError:
            data = b""
        for listener, end in list(self._ends.items()):
            if end is not source:
                with suppress(OSError):
                    end.sendall(data)
            elif not data:
                self._ends.pop(listener).close()
