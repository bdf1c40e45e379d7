"""The three interpreters that the firmware runs on."""

import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.recorders.boards.build import compile_source, sources

RUNTIMES = ("cpython", "micropython", "micropython-arm")
BOARD_HEAP = "190k"


@dataclass(frozen=True)
class Runtime:
    """An interpreter, and the folder in which it finds the firmware."""

    command: tuple[str, ...]
    folder: Path


def find_interpreter(name: str) -> str:
    """Returns the program for one of `RUNTIMES`. A variable such as RECORDER_MICROPYTHON overrides the PATH."""
    if name == "cpython":
        return sys.executable
    variable = "RECORDER_" + name.upper().replace("-", "_")
    program = shutil.which(os.environ.get(variable) or name)
    if not program:
        raise RecorderSyncError(f"no {name} program was found; put it on the PATH, or its path in {variable}")
    return str(Path(program).absolute())


def prepare_runtime(name: str, folder: Path) -> Runtime:
    """Lays the firmware out in `folder` for one of `RUNTIMES`, and returns how to run it."""
    options = {
        "cpython": ("-u", "-S", "-E"),
        "micropython": (),
        "micropython-arm": ("-X", f"heapsize={BOARD_HEAP}"),
    }
    command = (find_interpreter(name), *options[name])
    lay_out_firmware(folder, compiled=name == "micropython-arm")
    return Runtime(command, folder)


def lay_out_firmware(folder: Path, compiled: bool) -> None:
    """Copies the firmware into a folder, either as source or as the armv6m .mpy files that a Pico takes."""
    for name, source in sources().items():
        target = folder / name
        target.parent.mkdir(parents=True, exist_ok=True)
        if compiled:
            target.with_suffix(".mpy").write_bytes(compile_source(source.read_text("utf-8"), name, "armv6m"))
        else:
            shutil.copyfile(source, target)
