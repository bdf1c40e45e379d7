"""The three interpreters that the firmware runs on."""

import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from recorder_sync.base.errors import RecorderSyncError
from recorder_sync.base.progress import Reporter
from recorder_sync.compiler.sources import module_name, package_files
from recorder_sync.compiler.substitution import use_compiled_kernels
from recorder_sync.recorders.boards.build import compile_modules, sources

RUNTIMES = ("cpython", "micropython", "micropython-arm")
BOARD_HEAP = "190k"
_LONG_BLOCK_FRAMES = 4096
# MicroPython on 32-bit Arm has stack for only eight imports inside one another, so the longest chain is cut in two.
# As on a Pico, frequent collections until it has booted keep what lasts together, and leave room for the rings.
_CAREFUL_IMPORTS = "import gc; gc.threshold(4096); import recorder_shared.config, recorder_firmware.boards.virtual; "


@dataclass(frozen=True)
class Runtime:
    """An interpreter, and the folder in which it finds the firmware. `prelude` is code to run before the firmware."""

    command: tuple[str, ...]
    folder: Path
    block_frames: int = 128  # that the firmware takes at a time
    prelude: str = ""


def find_interpreter(name: str) -> str:
    """Returns the program for one of `RUNTIMES`. A variable such as RECORDER_MICROPYTHON overrides the PATH."""
    if name == "cpython":
        return sys.executable
    variable = "RECORDER_" + name.upper().replace("-", "_")
    program = shutil.which(os.environ.get(variable) or name)
    if not program:
        raise RecorderSyncError(f"no {name} program was found; put it on the PATH, or its path in {variable}")
    return str(Path(program).absolute())


def prepare_runtime(name: str, folder: Path, reporter: Reporter | None = None) -> Runtime:
    """Lays the firmware out in `folder` for one of `RUNTIMES`, and returns how to run it.

    It warns if the kernels have to run from their source. On `micropython` they always do, as viper is quick there.
    """
    program, reporter = find_interpreter(name), reporter or Reporter()
    if name == "micropython-arm":
        _lay_out_compiled(folder, reporter)
        return Runtime((program, "-X", f"heapsize={BOARD_HEAP}"), folder, prelude=_CAREFUL_IMPORTS)
    for path, source in package_files().items():  # all of them, since they name the compiled kernels in the cache
        shutil.copyfile(source, _place(folder, path))
    if name == "micropython":
        return Runtime((program,), folder, _LONG_BLOCK_FRAMES)
    command = program, "-u", "-S", "-E"
    if cause := use_compiled_kernels():
        reporter.warn(f"the firmware runs as plain Python, with the same results but far more slowly, since {cause}")
        return Runtime(command, folder, _LONG_BLOCK_FRAMES)
    prelude = (
        f"import sys; sys.path += {[os.path.abspath(each) for each in sys.path]!a}; "
        "from recorder_sync.compiler.substitution import use_compiled_kernels; use_compiled_kernels(); "
    )
    return Runtime(command, folder, _LONG_BLOCK_FRAMES, prelude)


def _lay_out_compiled(folder: Path, reporter: Reporter) -> None:
    """Writes each module as an armv6m .mpy file, such as a Pico takes."""
    paths = {module_name(path): path for path in sources()}
    texts = {module_name(path): source.read_text("utf-8") for path, source in sources().items()}
    compiled = compile_modules(texts, paths, "armv6m")
    if compiled.viper_cause:
        reporter.warn(f"the kernels run as viper, with the same results but more slowly, since {compiled.viper_cause}")
    for module, data in compiled.files.items():
        _place(folder, paths[module]).with_suffix(".mpy").write_bytes(data)


def _place(folder: Path, path: str) -> Path:
    (folder / path).parent.mkdir(parents=True, exist_ok=True)
    return folder / path
