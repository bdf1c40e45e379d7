"""The three interpreters that the firmware runs on."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from recorder_sync.errors import RecorderSyncError

RUNTIMES = ("cpython", "micropython", "micropython-arm")
BOARD_HEAP = "190k"

_PACKAGES = ("recorder_shared", "recorder_firmware")
_NOT_FOR_BOARDS = ("board.py",)  # types only


@dataclass(frozen=True)
class Runtime:
    """An interpreter, and the folder in which it finds the firmware."""

    command: tuple[str, ...]
    folder: Path


def find_interpreter(name: str) -> str:
    if name == "cpython":
        return sys.executable
    variable = "RECORDER_" + name.upper().replace("-", "_")
    program = shutil.which(os.environ.get(variable) or name)
    if not program:
        raise RecorderSyncError(f"no {name} program was found; put it on the PATH, or its path in {variable}")
    return str(Path(program).absolute())


def prepare_runtime(name: str, folder: Path) -> Runtime:
    options = {
        "cpython": ("-u", "-S", "-E"),
        "micropython": (),
        "micropython-arm": ("-X", f"heapsize={BOARD_HEAP}"),
    }
    command = (find_interpreter(name), *options[name])
    lay_out_firmware(folder, compiled=name == "micropython-arm")
    return Runtime(command, folder)


def lay_out_firmware(folder: Path, compiled: bool) -> None:
    """As source, or as the armv6m .mpy files that a Pico takes."""
    for source, relative in _sources():
        target = folder / relative
        target.parent.mkdir(parents=True, exist_ok=True)
        if compiled:
            _compile_for_pico(source, relative, target.with_suffix(".mpy"))
        else:
            shutil.copyfile(source, target)


def _sources() -> list[tuple[Path, Path]]:
    sources = []
    for package in _PACKAGES:
        spec = find_spec(package)
        if not spec or not spec.origin:
            raise RecorderSyncError(f"the package {package} is missing; install recorder-sync again")
        root = Path(spec.origin).parent
        sources += [
            (path, path.relative_to(root.parent))
            for path in sorted(root.rglob("*.py"))
            if path.name not in _NOT_FOR_BOARDS
        ]
    return sources


def _compile_for_pico(source: Path, relative: Path, target: Path) -> None:
    try:
        import mpy_cross
    except ImportError:
        raise RecorderSyncError("the micropython-arm runtime needs mpy-cross: pip install mpy-cross") from None
    arguments = ("-march=armv6m", "-s", relative.as_posix(), "-o", str(target), str(source))
    compiler = mpy_cross.run(*arguments, stderr=subprocess.PIPE, text=True)
    complaint = compiler.communicate()[1]
    if compiler.returncode:
        raise RecorderSyncError(f"mpy-cross cannot compile {relative}: {complaint}")
