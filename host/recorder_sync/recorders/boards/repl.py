"""Talks to a board at MicroPython's prompt, through mpremote."""

import hashlib
import io
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from recorder_sync.base.errors import LinkError, RecorderSyncError
from recorder_sync.recorders.link.transport import open_port

_PROMPT_READS = 50  # of 10 ms
_HELPERS = """
import binascii, hashlib, machine, os, sys
def digest(path):
    found = hashlib.sha256()
    with open(path, "rb") as file:
        while data := file.read(512):
            found.update(data)
    return binascii.hexlify(found.digest()).decode()
def remove(path):
    if os.stat(path)[0] & 0x4000:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    else:
        os.remove(path)
"""


def shows_prompt(url: str) -> bool:
    """Sends Ctrl-C, and returns whether the prompt appears.

    That interrupts any other program, but a running recorder takes the bytes for noise on its link.
    """
    port = open_port(url, 115_200)
    try:
        port.write(b"\r\x03\x03\x02")
        heard = b""
        for _ in range(_PROMPT_READS):
            heard += port.read(4096)
            if heard.endswith(b">>> "):
                return True
        return False
    except OSError as error:
        raise LinkError(f"the link was cut: {error}") from None
    finally:
        port.close()


class Repl:
    """The files of a board at the raw REPL. `open_repl` makes one."""

    def __init__(self, transport: SerialTransport) -> None:
        self._transport = transport
        self._folders = {""}

    def value(self, expression: str) -> Any:
        """Returns the value of a Python expression, as the board evaluates it."""
        return self._transport.eval(f"({expression})")

    def can_import(self, module: str) -> bool:
        return not self._transport.exec_raw(f"import {module}")[1]

    def exists(self, path: str) -> bool:
        return bool(self._transport.fs_exists(path))

    def read(self, path: str) -> bytes | None:
        """Returns a file's content, or None if there is no such file."""
        return bytes(self._transport.fs_readfile(path)) if self.exists(path) else None

    def remove(self, path: str) -> None:
        """Removes a file or a whole folder, if it exists."""
        if self.exists(path):
            self._transport.exec(f"remove({path!r})")

    def rename(self, old: str, new: str) -> None:
        self._transport.exec(f"os.rename({old!r}, {new!r})")

    def make_folder(self, path: str) -> None:
        if path not in self._folders:
            self.make_folder(path.rpartition("/")[0])
            if not self.exists(path):
                self._transport.fs_mkdir(path)
            self._folders.add(path)

    def write(self, path: str, data: bytes) -> None:
        """Writes a file, with any folders that it needs, and checks its hash on the board."""
        self.make_folder(path.rpartition("/")[0])
        self._transport.fs_writefile(path, data, chunk_size=2048)
        if self.value(f"digest({path!r})") != hashlib.sha256(data).hexdigest():
            raise RecorderSyncError(f"{path} did not arrive whole: its hash differs")

    def restart_after(self, seconds: int) -> None:
        """Makes the board restart by itself, in case this program is cut off."""
        when = f"mode=machine.Timer.ONE_SHOT, period={1000 * seconds}"
        self._transport.exec(f"restart_timer = machine.Timer(-1, {when}, callback=lambda _: machine.reset())")

    def restart(self) -> None:
        with suppress(OSError, TransportError):  # the port may be gone before the answer
            self._transport.exec_raw_no_follow("machine.reset()")


@contextmanager
def open_repl(url: str) -> Iterator[Repl]:
    """Enters the raw REPL. Within it, a fault on the board raises RecorderSyncError, and a lost port LinkError."""
    try:
        transport = SerialTransport(url, timeout=5)
        try:
            with redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
                transport.enter_raw_repl(soft_reset=False)  # which would stop the loader's timer
            transport.exec(_HELPERS)
            yield Repl(transport)
        finally:
            transport.serial.close()
    except TransportExecError as error:
        # Only the last line: the others could quote what was sent, which may be the key.
        raise RecorderSyncError(f"the board says {error.error_output.strip().splitlines()[-1]}") from None
    except (TransportError, OSError) as error:
        raise LinkError(f"{url}: the board was lost ({error}); what it ran before is still installed") from None
